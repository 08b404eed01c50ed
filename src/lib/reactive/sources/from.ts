import { invalidArgument } from '../core/errors.ts';
import type { Publisher, Subscriber } from '../core/publisher.ts';
import { inOwnScope } from '../core/restore.ts';
import { isCancellingUnstarted } from '../core/unstarted.ts';
import { settled } from './promise.ts';
import { fromAsyncIterable, fromIterable } from './pull.ts';
import { fromArray } from './range.ts';
import { failed, never } from './scalar.ts';

/** Anything that values can be taken from. Node and web streams are async iterables. */
export type Source<T> = Publisher<T> | PromiseLike<T> | AsyncIterable<T> | (Iterable<T> & object);

/** The type of the values in a Source. A Mono counts as a Publisher here, although it can also be awaited. */
export type ValueOf<S> =
  S extends Publisher<infer T>
    ? T
    : S extends PromiseLike<infer T>
      ? T
      : S extends AsyncIterable<infer T>
        ? T
        : S extends Iterable<infer T>
          ? T
          : never;

/** The base class of Mono and Flux. It lets operators unwrap the publisher without importing either class. */
export class Facade<T> {
  /** @internal */
  constructor(/** @internal */ readonly publisher: Publisher<T>) {}
}

export function toPublisher<S extends Source<unknown>>(source: S): Publisher<ValueOf<S>> {
  return (source instanceof Facade ? source.publisher : adapt(source)) as Publisher<ValueOf<S>>;
}

function adapt(source: Source<unknown>): Publisher<unknown> {
  if (typeof source === 'object' && source !== null) {
    if (Array.isArray(source)) return fromArray(source, true);
    if ('subscribe' in source) return foreign(source);
    if ('then' in source) return settled(source);
    if (Symbol.asyncIterator in source) return fromAsyncIterable(source);
    if (Symbol.iterator in source) return fromIterable(source);
  }
  const kind = source === null ? 'null' : typeof source;
  throw invalidArgument(
    `Expected a Publisher, promise, iterable or stream, but got ${kind}; wrap a value in Mono.just`,
  );
}

function foreign<T>(publisher: Publisher<T>): Publisher<T> {
  return {
    subscribe(subscriber: Subscriber<T>): void {
      if (isCancellingUnstarted(subscriber)) return never.subscribe(subscriber);
      const target = inOwnScope(subscriber);
      let subscribed = false;
      try {
        publisher.subscribe({
          context: subscriber.context,
          onSubscribe(subscription): void {
            if (subscribed) return subscription.cancel();
            subscribed = true;
            target.onSubscribe(subscription);
          },
          onNext: (value) => target.onNext(value),
          onError: (error) => target.onError(error),
          onComplete: () => target.onComplete(),
        });
      } catch (error) {
        if (subscribed) target.onError(error);
        else failed(error).subscribe(target);
      }
    },
  };
}
