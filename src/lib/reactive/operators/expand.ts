import { discard } from '../core/discard.ts';
import { checkCount, overflow } from '../core/errors.ts';
import type { Publisher, Subscriber } from '../core/publisher.ts';
import { Queue } from '../core/queue.ts';
import { Sequencer } from '../core/sequencer.ts';
import { attempt } from '../sources/defer.ts';

/** Breadth first, and one publisher at a time. The expander is called only when its value's turn has come. */
class Expanding<T> extends Sequencer<T> {
  private readonly unexpanded = new Queue<T>();

  constructor(
    downstream: Subscriber<T>,
    private readonly expander: (value: T) => Publisher<T>,
    private readonly capacity: number,
  ) {
    super(downstream);
  }

  override onNext(value: T): void {
    if (this.cancelled) return discard(this.context, value);
    if (this.unexpanded.size < this.capacity) {
      this.unexpanded.push(value);
      return super.onNext(value);
    }
    this.cancel();
    discard(this.context, value);
    this.onError(
      overflow(`More than ${this.capacity} values are waiting to be expanded; raise the capacity of expand`),
    );
  }

  override onComplete(): void {
    if (this.cancelled) return;
    this.detach();
    if (this.unexpanded.size === 0) this.downstream.onComplete();
    else this.subscribeTo(attempt(this.expander, this.unexpanded.shift()));
  }
}

export function expand<T>(source: Publisher<T>, expander: (value: T) => Publisher<T>, capacity: number): Publisher<T> {
  checkCount('The capacity of expand', capacity);
  return { subscribe: (subscriber) => new Expanding(subscriber, expander, capacity).connect(source) };
}
