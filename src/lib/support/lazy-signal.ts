import { Scope } from '../reactive/index.ts';

/** Creates an AbortSignal on first use, because creating a signal costs more than routing a request. */
export class LazySignal {
  private abortedFor: Error | undefined = undefined;
  private controller: AbortController | undefined = undefined;
  private scope: Scope | undefined = undefined;

  /** The signal also aborts when the signal of `parent` aborts. */
  constructor(private readonly parent?: { readonly signal: AbortSignal }) {}

  /** The reason for the abort. The parent's reason appears here only after `signal` has been read. */
  get reason(): Error | undefined {
    return this.abortedFor;
  }

  /** Abort listeners run in the Scope of the code that read this property last. */
  get signal(): AbortSignal {
    this.scope = new Scope();
    if (this.controller !== undefined) return this.controller.signal;
    this.controller = new AbortController();
    const outer = this.parent?.signal;
    if (this.abortedFor ?? outer?.aborted) this.abort(this.abortedFor ?? outer?.reason);
    else outer?.addEventListener('abort', () => this.abort(outer.reason));
    return this.controller.signal;
  }

  abort(reason: Error): void {
    this.abortedFor ??= reason;
    this.scope?.run(() => this.controller?.abort(reason));
  }
}
