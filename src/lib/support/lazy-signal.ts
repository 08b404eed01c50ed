import { Scope } from '../reactive/index.ts';

/** Something that can be aborted. With `onAbort`, it can be followed without the cost of its signal. */
interface Abortable {
  readonly signal: AbortSignal;
  onAbort?(callback: (reason: Error) => void): void;
}

/** Calls back when `source` aborts, or at once if it already has. */
function whenAborted(source: Abortable, callback: (reason: Error) => void): void {
  if (source.onAbort) return source.onAbort(callback);
  const { signal } = source;
  if (signal.aborted) callback(signal.reason);
  else signal.addEventListener('abort', () => callback(signal.reason));
}

/** Creates an AbortSignal on first use, because creating a signal costs more than routing a request. */
export class LazySignal {
  private abortedFor: Error | undefined = undefined;
  private controller: AbortController | undefined = undefined;
  private scope: Scope | undefined = undefined;
  private followers: ((reason: Error) => void)[] | undefined = undefined;

  /** The signal also aborts when the signal of `parent` aborts. */
  constructor(private readonly parent?: Abortable) {}

  /** The reason for the abort. The parent's reason appears here only after `signal` has been read. */
  get reason(): Error | undefined {
    return this.abortedFor;
  }

  /** Abort listeners run in the Scope of the code that read this property last. */
  get signal(): AbortSignal {
    this.scope = new Scope();
    if (this.controller !== undefined) return this.controller.signal;
    this.controller = new AbortController();
    if (this.abortedFor) this.abort(this.abortedFor);
    else if (this.parent) whenAborted(this.parent, (reason) => this.abort(reason));
    return this.controller.signal;
  }

  /** Calls back when `abort` is called, or at once if it has been. It does not follow the parent. */
  onAbort(callback: (reason: Error) => void): void {
    if (this.abortedFor) callback(this.abortedFor);
    else this.followers = [...(this.followers ?? []), callback];
  }

  abort(reason: Error): void {
    this.abortedFor ??= reason;
    const { followers = [] } = this;
    this.followers = undefined;
    this.scope?.run(() => this.controller?.abort(reason));
    for (const follower of followers) follower(reason);
  }
}
