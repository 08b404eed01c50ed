import { discardAll, discardHookOf } from '../core/discard.ts';
import { checkCount, invalidArgument } from '../core/errors.ts';
import type { Publisher, Subscriber, Subscription } from '../core/publisher.ts';
import { empty } from './scalar.ts';

/** Emits the items from `index` up to `end`. Without `items`, it emits the indexes themselves. */
class IndexSubscription<T> implements Subscription {
  private demand = 0;
  private emitting = false;
  private cancelled = false;

  constructor(
    private readonly subscriber: Subscriber<T>,
    private index: number,
    private readonly end: number,
    private readonly items: readonly T[] | undefined,
    private readonly discardsRest = false,
  ) {}

  request(count: number): void {
    this.demand += count;
    if (this.emitting) return;
    this.emitting = true;
    const { subscriber, end, items } = this;
    let index = this.index;
    while (this.demand > 0 && index < end && !this.cancelled) {
      const stop = Math.min(end, index + this.demand);
      this.demand -= stop - index;
      for (; index < stop && !this.cancelled; index++) subscriber.onNext((items ? items[index] : index) as T);
    }
    this.index = index;
    // `emitting` stays set at the end, which makes later requests do nothing.
    if (index < end) this.emitting = false;
    else if (!this.cancelled) subscriber.onComplete();
    if (this.cancelled) this.discardRest();
  }

  cancel(): void {
    this.cancelled = true;
    if (!this.emitting) this.discardRest();
  }

  private discardRest(): void {
    const { index, end, items, subscriber } = this;
    if (!this.discardsRest || !discardHookOf(subscriber.context)) return;
    this.index = end;
    discardAll(subscriber.context, items?.slice(index, end) ?? []);
  }
}

class Range implements Publisher<number> {
  constructor(
    private readonly start: number,
    private readonly end: number,
  ) {}

  subscribe(subscriber: Subscriber<number>): void {
    subscriber.onSubscribe(new IndexSubscription(subscriber, this.start, this.end, undefined));
  }
}

export function range(start: number, count: number): Publisher<number> {
  if (!Number.isSafeInteger(start)) throw invalidArgument(`A range must start at a whole number, not at ${start}`);
  return checkCount('The count of a range', count, 0) === 0 ? empty : new Range(start, start + count);
}

/** With `discardsRest`, the items that remain at cancellation go to `doOnDiscard`. */
export function fromArray<T>(items: readonly T[], discardsRest = false): Publisher<T> {
  return {
    subscribe(subscriber: Subscriber<T>): void {
      if (items.length === 0) empty.subscribe(subscriber);
      else subscriber.onSubscribe(new IndexSubscription(subscriber, 0, items.length, items, discardsRest));
    },
  };
}
