import { discard, discardAll } from '../core/discard.ts';
import { SluiceError } from '../core/errors.ts';
import { claim, passedOn } from '../core/hooks.ts';
import type { Publisher, Subscriber, Subscription } from '../core/publisher.ts';
import { Relay } from '../core/relay.ts';
import { perSubscriber } from '../sources/defer.ts';
import { empty, failed } from '../sources/scalar.ts';
import { switchIfEmpty } from './fallback.ts';
import { immediateKey } from './immediate.ts';

/** Lists the source values inside a total, so that they can be discarded when the total is dropped. */
type ValuesIn<A> = (total: A) => Iterable<unknown>;

/**
 * Requests all values at the first request. If the source completes before any request, the result waits for demand.
 */
class Reducing<T, A> extends Relay<T, A> {
  private requested = false;
  private cancelled = false;
  private waitingForDemand = false;

  constructor(
    downstream: Subscriber<A>,
    private readonly step: (total: A, value: T) => A,
    private hasTotal: boolean,
    private total: A,
    private readonly valuesIn: ValuesIn<A>,
  ) {
    super(downstream);
  }

  override onNext(value: T): void {
    if (this.done || this.cancelled) return discard(this.context, value);
    try {
      const total = this.hasTotal ? this.step(this.total, value) : (value as unknown as A);
      if (typeof total === 'object' && total instanceof Promise) claim(this.total);
      this.total = typeof total === 'object' ? passedOn(total) : total;
      this.hasTotal = true;
    } catch (error) {
      this.failOn(value, error);
    }
  }

  override onError(error: unknown): void {
    if (!this.done) this.discardTotal();
    super.onError(error);
  }

  override onComplete(): void {
    if (this.done) return;
    this.done = true;
    if (this.requested || !this.hasTotal) this.deliver();
    else this.waitingForDemand = true;
  }

  override request(): void {
    if (this.requested) return;
    this.requested = true;
    if (this.waitingForDemand) this.deliver();
    else this.upstream.request(Infinity);
  }

  override cancel(): void {
    this.cancelled = true;
    this.upstream.cancel();
    this.discardTotal();
  }

  private deliver(): void {
    const { hasTotal } = this;
    this.hasTotal = false;
    if (hasTotal && !this.cancelled) this.downstream.onNext(this.total);
    if (!this.cancelled) this.downstream.onComplete();
  }

  private discardTotal(): void {
    const { hasTotal } = this;
    this.hasTotal = false;
    if (hasTotal) discardAll(this.context, this.valuesIn(this.total));
  }
}

export function reduce<T, A>(
  source: Publisher<T>,
  step: (total: A, value: T) => A,
  seed: [] | [A],
  valuesIn: ValuesIn<A> = (total) => (seed.length === 0 ? [total] : []),
): Publisher<A> {
  return {
    subscribe: (subscriber) =>
      source.subscribe(new Reducing(subscriber, step, seed.length === 1, seed[0] as A, valuesIn)),
  };
}

export function count(source: Publisher<unknown>): Publisher<number> {
  return perSubscriber((context) => {
    const add = (total: number, value: unknown): number => {
      discard(context, value);
      return total + 1;
    };
    return reduce(source, add, [0]);
  });
}

export function collectList<T>(source: Publisher<T>): Publisher<T[]> {
  const append = (list: T[], value: T): T[] => {
    list.push(value);
    return list;
  };
  return perSubscriber(() => reduce(source, append, [[]], (list) => list));
}

export function collectMap<T, K, V>(
  source: Publisher<T>,
  keyOf: (value: T) => K,
  entryOf: (value: T) => V,
): Publisher<Map<K, V>> {
  return perSubscriber((context) => {
    const put = (map: Map<K, V>, value: T): Map<K, V> => {
      const key = immediateKey(keyOf(value), value, 'The key function of collectMap');
      const entry = passedOn(entryOf(value));
      if (map.has(key)) discard(context, map.get(key));
      return map.set(key, entry);
    };
    return reduce(source, put, [new Map()], (map) => map.values());
  });
}

const noValue: Publisher<never> = perSubscriber(() =>
  failed(new SluiceError('SLUICE_NO_VALUE', 'Expected exactly one value, but the source was empty')),
);

export function required<T>(source: Publisher<T>): Publisher<T> {
  return switchIfEmpty(source, noValue);
}

class Uniqueness<T> extends Relay<T> {
  private seen = false;

  override onNext(value: T): void {
    if (this.done) return;
    if (this.seen) {
      discard(this.context, value);
      return this.fail(new SluiceError('SLUICE_TOO_MANY_VALUES', 'Expected exactly one value, but there were more'));
    }
    this.seen = true;
    this.downstream.onNext(value);
  }
}

export function single<T>(source: Publisher<T>): Publisher<T> {
  const unique: Publisher<T> = { subscribe: (subscriber) => source.subscribe(new Uniqueness(subscriber)) };
  return required(lastOf(unique));
}

/** Emits the last value when the source has completed. */
export function lastOf<T>(source: Publisher<T>): Publisher<T> {
  return reduce(source, (_: T, value) => value, []);
}

class Ignoring extends Relay<unknown, never> {
  override onSubscribe(subscription: Subscription): void {
    super.onSubscribe(subscription);
    subscription.request(Infinity);
  }

  override onNext(value: unknown): void {
    discard(this.context, value);
  }

  override request(): void {}
}

export function ignoreElements(source: Publisher<unknown>): Publisher<never> {
  return source === empty ? empty : { subscribe: (subscriber) => source.subscribe(new Ignoring(subscriber)) };
}

export function andThen<T>(source: Publisher<unknown>, next: Publisher<T>): Publisher<T> {
  return switchIfEmpty(ignoreElements(source), next);
}
