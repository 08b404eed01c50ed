import { dropUnlessAborted, runOrDrop } from '../core/hooks.ts';
import { Outlet } from '../core/outlet.ts';
import type { Publisher, Subscriber } from '../core/publisher.ts';
import { isCancellingUnstarted } from '../core/unstarted.ts';
import { defer, perSubscriber } from './defer.ts';
import { never } from './scalar.ts';

/** Takes one step of an iterator for each value that is wanted, and never reads ahead. */
abstract class Puller<T> extends Outlet<T> {
  protected pulling = false;
  private exhausted = false;

  protected abstract close(): unknown;

  protected onExhausted(): void {}

  protected accept(step: IteratorResult<T>): void {
    if (!step.done) return this.emit(step.value);
    this.exhausted = true;
    this.end('complete');
  }

  protected reject(error: unknown): void {
    this.exhausted = true;
    if (this.open) this.end({ error });
    else if ((error as NodeJS.ErrnoException | undefined)?.code !== 'ERR_STREAM_PREMATURE_CLOSE')
      dropUnlessAborted(error);
  }

  protected override onRelease(): void {
    if (!this.exhausted) runOrDrop(() => this.close());
    else this.onExhausted();
  }
}

class SyncPuller<T> extends Puller<T> {
  private stepping = false;

  constructor(
    downstream: Subscriber<T>,
    private readonly iterator: Iterator<T>,
  ) {
    super(downstream);
  }

  protected close(): unknown {
    // A generator cannot be closed from inside its own step, which is where a cancel may come from.
    return this.stepping ? Promise.resolve().then(() => this.close()) : this.iterator.return?.();
  }

  protected override onRequest(): void {
    if (this.pulling) return;
    this.pulling = true;
    while (this.wanted > 0) {
      let step: IteratorResult<T>;
      this.stepping = true;
      try {
        step = this.iterator.next();
      } catch (error) {
        return this.reject(error);
      } finally {
        this.stepping = false;
      }
      this.accept(step);
    }
    this.pulling = false;
  }
}

class AsyncPuller<T> extends Puller<T> {
  constructor(
    downstream: Subscriber<T>,
    private readonly cursor: AsyncCursor<T>,
  ) {
    super(downstream);
  }

  protected close(): unknown {
    return this.cursor.close();
  }

  protected override onExhausted(): void {
    this.cursor.onExhausted?.();
  }

  protected override onRequest(): void {
    if (!this.pulling) void this.pull();
  }

  private async pull(): Promise<void> {
    this.pulling = true;
    try {
      while (this.wanted > 0) this.accept(await this.cursor.next());
    } catch (error) {
      this.reject(error);
    }
    this.pulling = false;
  }
}

export function fromIterable<T>(iterable: Iterable<T>): Publisher<T> {
  return defer(() => {
    const iterator = iterable[Symbol.iterator]();
    return { subscribe: (subscriber) => new SyncPuller(subscriber, iterator).start() };
  });
}

export function fromAsyncIterable<T>(iterable: AsyncIterable<T>): Publisher<T> {
  // Before the first read, a Node stream has no error listener, so an error would end the process. The first read still
  // reports the error.
  if ('destroy' in iterable) (iterable as Partial<NodeJS.EventEmitter>).on?.('error', () => {});
  const isStream = 'destroy' in iterable || 'getReader' in iterable;
  return perSubscriber((context) => {
    if (isCancellingUnstarted({ context }) && !isStream) return never;
    const cursor = openAsync(iterable);
    return { subscribe: (subscriber) => new AsyncPuller(subscriber, cursor).start() };
  });
}

interface AsyncCursor<T> {
  next(): Promise<IteratorResult<T>>;
  close(): unknown;
  onExhausted?(): void;
}

// A stream's iterator closes only after its pending read, which may never finish on an idle stream. So a web stream is
// closed through its reader, and a Node stream with `destroy`.
function openAsync<T>(iterable: AsyncIterable<T>): AsyncCursor<T> {
  const stream = iterable as Partial<ReadableStream<T>> & { destroy?(): void };
  if (typeof stream.getReader === 'function') {
    const reader = stream.getReader();
    const unlock = (): void => reader.releaseLock();
    return {
      next: () => reader.read() as Promise<IteratorResult<T>>,
      close(): unknown {
        const cancelled = reader.cancel();
        unlock();
        return cancelled;
      },
      onExhausted: unlock,
    };
  }
  const iterator = iterable[Symbol.asyncIterator]();
  return {
    next: () => iterator.next(),
    close(): unknown {
      stream.destroy?.();
      return iterator.return?.();
    },
  };
}
