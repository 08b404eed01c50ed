import type { Context } from './core/context.ts';
import type { Disposable, Publisher } from './core/contract.ts';
import { dropError, dropUnlessAborted, runOrDrop } from './core/hooks.ts';
import { Inlet, Listener } from './core/inlet.ts';
import type { Ending } from './core/outlet.ts';
import { Queue } from './core/queue.ts';

export function subscribeWith<T>(
  source: Publisher<T>,
  context: Context,
  onNext: ((value: T) => unknown) | undefined,
  onError: (error: unknown) => void = dropError,
  onComplete: () => void = () => {},
): Disposable {
  let active = true;
  const dispose = (): void => {
    active = false;
    listener.cancel();
  };
  const end = (ending: Ending): void => {
    const wasActive = active;
    dispose();
    if (wasActive) runOrDrop(() => (ending === 'complete' ? onComplete() : onError(ending.error)));
    else if (ending !== 'complete') dropUnlessAborted(ending.error);
  };
  const next = (value: T): void => {
    try {
      const result = active ? onNext?.(value) : undefined;
      if (result instanceof Promise) result.catch((error: unknown) => end({ error }));
    } catch (error) {
      end({ error });
    }
  };
  const listener = new Listener(context, next, end);
  listener.request(Infinity);
  source.subscribe(listener);
  return { dispose };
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
