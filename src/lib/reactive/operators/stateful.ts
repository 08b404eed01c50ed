import { checkCount, overflow } from '../core/errors.ts';
import { claim } from '../core/hooks.ts';
import type { Publisher } from '../core/publisher.ts';
import { currentClock } from '../core/schedulers.ts';
import { perSubscriber } from '../sources/defer.ts';
import { Just } from '../sources/scalar.ts';
import { concat } from './concat.ts';
import { immediateKey } from './immediate.ts';
import { filter, map } from './transform.ts';

/** A given seed is emitted first. Without a seed, the source's first value starts the total. */
export function scan<T, A>(source: Publisher<T>, step: (total: A, value: T) => A, seed: [] | [A]): Publisher<A> {
  const totals = perSubscriber(() => {
    let started = seed.length === 1;
    let total = seed[0] as A;
    return map(source, (value) => {
      claim(total);
      total = started ? step(total, value) : (value as unknown as A);
      started = true;
      return total;
    });
  });
  return seed.length === 1 ? concat([new Just(seed[0]), totals], totals) : totals;
}

export function distinctUntilChanged<T>(source: Publisher<T>, keyOf: (value: T) => unknown): Publisher<T> {
  return perSubscriber(() => {
    let previous: unknown = Symbol('nothing yet');
    return filter(source, (value) => {
      const key = immediateKey(keyOf(value), value, 'The key function of distinctUntilChanged');
      const changed = key !== previous && !Object.is(key, previous);
      previous = key;
      return changed;
    });
  });
}

export function distinct<T>(source: Publisher<T>, keyOf: (value: T) => unknown, limit: number): Publisher<T> {
  checkCount('The limit of distinct', limit);
  return perSubscriber(() => {
    const seen = new Set<unknown>();
    return filter(source, (value) => {
      const key = immediateKey(keyOf(value), value, 'The key function of distinct');
      if (seen.has(key)) return false;
      if (seen.add(key).size <= limit) return true;
      throw overflow(`distinct remembers up to ${limit} keys; raise its limit, or use distinctUntilChanged`);
    });
  });
}

export function index<T, R>(source: Publisher<T>, combine: (index: number, value: T) => R): Publisher<R> {
  return perSubscriber(() => {
    let next = 0;
    return map(source, (value) => combine(next++, value));
  });
}

export function elapsed<T>(source: Publisher<T>): Publisher<[millis: number, value: T]> {
  return perSubscriber(() => {
    const clock = currentClock();
    let last = clock.monotonic();
    return map(source, (value): [number, T] => {
      const previous = last;
      last = clock.monotonic();
      return [Math.round(last - previous), value];
    });
  });
}
