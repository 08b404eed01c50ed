import { Context } from '../core/context.ts';
import { discard } from '../core/discard.ts';
import { checkCount, overflow } from '../core/errors.ts';
import { dropUnlessAborted, runOrDrop } from '../core/hooks.ts';
import { LARGE_PREFETCH } from '../core/inlet.ts';
import { Outlet } from '../core/outlet.ts';
import type { Publisher, Subscriber } from '../core/publisher.ts';
import { inOwnScope } from '../core/restore.ts';

export interface Sink {
  /** Fails the sequence. If the sequence has already ended, the error goes to `Hooks.onErrorDropped`. */
  error(error: unknown): void;
  /** Registers a callback that runs if the subscriber cancels. */
  onCancel(callback: () => void): void;
  /** Registers a callback that runs once on completion, an error or cancellation. Use it to remove listeners. */
  onDispose(callback: () => void): void;
  /** Whether the subscriber has cancelled. If so, the producer can stop its work. */
  readonly isCancelled: boolean;
  /** The subscriber's Context, including the changes from each `contextWrite` later in the chain. */
  readonly context: Context;
}

/** The object through which the callback of `Flux.create` emits values. */
export interface FluxSink<T> extends Sink {
  /** Sends a value, or buffers it until it is requested. */
  next(value: T): void;
  /** Ends the sequence, after the values that are buffered. */
  complete(): void;
  /** Calls `callback` at once with the demand so far, and then with each later request. */
  onRequest(callback: (count: number) => void): void;
  /** How many values can be sent now without being buffered. */
  readonly requested: number;
}

export interface SinkCleanup {
  readonly callback: () => void;
  readonly onlyIfCancelled: boolean;
}

/** `onCancel` callbacks run first, because they may need resources that `onDispose` callbacks release. */
export function addCleanup(cleanups: SinkCleanup[], cleanup: SinkCleanup): void {
  if (cleanup.onlyIfCancelled) cleanups.splice(cleanups.findLastIndex((each) => each.onlyIfCancelled) + 1, 0, cleanup);
  else cleanups.push(cleanup);
}

class Emitter<T> extends Outlet<T> {
  isCancelled = false;
  requestCallback: ((count: number) => void) | undefined = undefined;
  readonly cleanups: SinkCleanup[] = [];

  override cancel(): void {
    this.isCancelled ||= this.open;
    super.cancel();
  }

  override onRequest(count: number): void {
    try {
      const result: unknown = this.requestCallback?.(count);
      if (result instanceof Promise) result.catch((error) => this.reject(error));
    } catch (error) {
      this.reject(error);
    }
  }

  reject(error: unknown): void {
    if (this.open) this.end({ error });
    else dropUnlessAborted(error);
  }

  clean({ callback, onlyIfCancelled }: SinkCleanup): void {
    if (this.isCancelled || !onlyIfCancelled) runOrDrop(callback);
  }

  protected override onRelease(): void {
    for (const cleanup of this.cleanups) this.clean(cleanup);
  }
}

class EmitterSink<T> implements FluxSink<T> {
  constructor(
    private readonly emitter: Emitter<T>,
    private readonly bufferSize: number,
    readonly context: Context,
  ) {}

  get isCancelled(): boolean {
    return this.emitter.isCancelled;
  }

  get requested(): number {
    return Math.max(0, this.emitter.wanted);
  }

  next(value: T): void {
    if (this.emitter.wanted > -this.bufferSize) return this.emitter.emit(value);
    discard(this.context, value);
    this.error(
      overflow(`More than ${this.bufferSize} values were sent without demand; follow onRequest, or raise bufferSize`),
    );
  }

  complete(): void {
    this.emitter.end('complete');
  }

  error(error: unknown): void {
    this.emitter.reject(error);
  }

  onRequest(callback: (count: number) => void): void {
    this.emitter.requestCallback = callback;
    if (this.requested > 0) this.emitter.onRequest(this.requested);
  }

  onCancel(callback: () => void): void {
    this.atEnd({ callback, onlyIfCancelled: true });
  }

  onDispose(callback: () => void): void {
    this.atEnd({ callback, onlyIfCancelled: false });
  }

  private atEnd(cleanup: SinkCleanup): void {
    if (this.emitter.open) addCleanup(this.emitter.cleanups, cleanup);
    else this.emitter.clean(cleanup);
  }
}

/**
 * With `isTimer`, no Scope is restored. A timer keeps its own, and restoring would undo what `Hooks.onSchedule` adds.
 */
export function create<T>(
  produce: (sink: FluxSink<T>) => unknown,
  bufferSize: number = LARGE_PREFETCH,
  isTimer = false,
): Publisher<T> {
  checkCount('bufferSize', bufferSize);
  return {
    subscribe(subscriber: Subscriber<T>): void {
      const emitter = new Emitter(isTimer ? subscriber : inOwnScope(subscriber));
      if (!emitter.start()) return;
      const sink = new EmitterSink(emitter, bufferSize, subscriber.context ?? Context.empty());
      try {
        const result = produce(sink);
        if (result instanceof Promise) result.catch((error) => sink.error(error));
      } catch (error) {
        sink.error(error);
      }
    },
  };
}
