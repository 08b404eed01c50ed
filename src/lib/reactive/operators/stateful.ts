import type { Publisher } from '../core/contract.ts';
import { currentClock } from '../core/schedulers.ts';
import { defer } from '../sources/defer.ts';
import { Just } from '../sources/scalar.ts';
import { concat } from './concat.ts';
import { filter, map } from './transform.ts';

/** With a seed, the seed is the first value; without one, the first value is the seed. */
export function scan<T, A>(source: Publisher<T>, step: (total: A, value: T) => A, seed: [] | [A]): Publisher<A> {
  const totals = defer(() => {
    let started = seed.length === 1;
    let total = seed[0] as A;
    return map(source, (value) => {
      total = started ? step(total, value) : (value as unknown as A);
      started = true;
      return total;
    });
  });
  return seed.length === 1 ? concat([new Just(seed[0]), totals], totals) : totals;
}

export function distinctUntilChanged<T>(source: Publisher<T>, keyOf: (value: T) => unknown): Publisher<T> {
  return defer(() => {
    let previous: unknown = Symbol('nothing yet');
    return filter(source, (value) => {
      const key = keyOf(value);
      const changed = key !== previous && !Object.is(key, previous);
      previous = key;
      return changed;
    });
  });
}

export function elapsed<T>(source: Publisher<T>): Publisher<[millis: number, value: T]> {
  return defer(() => {
    const clock = currentClock();
    let last = clock.monotonic();
    return map(source, (value): [number, T] => {
      const previous = last;
      last = clock.monotonic();
      return [Math.round(last - previous), value];
    });
  });
}
