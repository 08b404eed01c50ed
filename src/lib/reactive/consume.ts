import type { Context } from './core/context.ts';
import { claim, dropError, dropUnlessAborted, runOrDrop } from './core/hooks.ts';
import { Inlet, Listener } from './core/inlet.ts';
import type { Ending } from './core/outlet.ts';
import type { Disposable, Publisher } from './core/publisher.ts';
import { Queue } from './core/queue.ts';

/** A subscriber that calls the user's callbacks, and survives if a callback throws. */
class Callbacks<T> extends Inlet<T> {
  private active = true;

  constructor(
    context: Context,
    private readonly next: ((value: T) => unknown) | undefined,
    private readonly error: (error: unknown) => unknown,
    private readonly complete: (() => unknown) | undefined,
  ) {
    super(context, undefined);
    this.request(Infinity);
  }

  onNext(value: T): void {
    const { next } = this;
    if (!this.active || next === undefined) return;
    try {
      const result = next(value);
      if (result instanceof Promise) result.catch((error: unknown) => this.onEnd({ error }));
    } catch (error) {
      this.onEnd({ error });
    }
  }

  override cancel(): void {
    this.active = false;
    super.cancel();
  }

  protected onEnd(ending: Ending): void {
    const { active, error, complete } = this;
    this.cancel();
    if (ending !== 'complete') runOrDrop(() => (active ? error : dropUnlessAborted)(ending.error));
    else if (active && complete) runOrDrop(complete);
  }
}

export function subscribeWith<T>(
  source: Publisher<T>,
  context: Context,
  onNext: ((value: T) => unknown) | undefined,
  onError: (error: unknown) => void = dropError,
  onComplete?: () => void,
): Disposable {
  const callbacks = new Callbacks(context, onNext, onError, onComplete);
  source.subscribe(callbacks);
  return { dispose: () => callbacks.cancel() };
}

class Awaiting<T> extends Inlet<T> {
  private value: T | undefined = undefined;

  constructor(
    context: Context,
    private readonly resolve: (value: T | undefined) => void,
    private readonly reject: (error: unknown) => void,
  ) {
    super(context, undefined);
    this.request(Infinity);
  }

  onNext(value: T): void {
    claim(value);
    this.value = value;
  }

  protected onEnd(ending: Ending): void {
    if (ending === 'complete') this.resolve(this.value);
    else this.reject(ending.error);
  }
}

export function toPromise<T>(source: Publisher<T>, context: Context): Promise<T | undefined> {
  return new Promise((resolve, reject) => source.subscribe(new Awaiting(context, resolve, reject)));
}

const FINISHED: IteratorReturnResult<undefined> = { done: true, value: undefined };

/** Requests one value for each `next()`, so the source runs exactly as fast as the loop. */
export function toAsyncIterator<T>(source: Publisher<T>, context: Context): AsyncIterableIterator<T> {
  const readers = new Queue<{ resolve(result: IteratorResult<T>): void; reject(error: unknown): void }>();
  let ending: Ending | undefined;
  let subscribed = false;

  const settleReaders = (): void => {
    while (ending !== undefined && readers.size > 0) {
      if (ending === 'complete') readers.shift().resolve(FINISHED);
      else readers.shift().reject(ending.error);
      ending = 'complete';
    }
  };
  const listener = new Listener<T>(
    context,
    (value) => (readers.size > 0 ? readers.shift().resolve({ done: false, value }) : undefined),
    (last) => {
      if (ending === undefined) ending = last;
      else if (last !== 'complete') dropUnlessAborted(last.error);
      settleReaders();
    },
  );

  return {
    next: () =>
      new Promise((resolve, reject) => {
        readers.push({ resolve, reject });
        if (ending !== undefined) return settleReaders();
        listener.request(1);
        if (subscribed) return;
        subscribed = true;
        source.subscribe(listener);
      }),
    async return(): Promise<IteratorResult<T>> {
      if (typeof ending === 'object') dropError(ending.error);
      ending = 'complete';
      listener.cancel();
      settleReaders();
      return FINISHED;
    },
    [Symbol.asyncIterator](): AsyncIterableIterator<T> {
      return this;
    },
  };
}
