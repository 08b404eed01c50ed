import { discard } from '../core/discard.ts';
import { idleSubscription, type Publisher, type Subscriber, type Subscription } from '../core/publisher.ts';
import { isCancellingUnstarted } from '../core/unstarted.ts';

/** A value that is already known. Operators that flatten look for this class and skip subscribing. */
export class Just<T> implements Publisher<T> {
  constructor(readonly value: T) {}

  subscribe(subscriber: Subscriber<T>): void {
    subscriber.onSubscribe(new JustSubscription(subscriber, this.value));
  }
}

class JustSubscription<T> implements Subscription {
  private requested = false;
  private cancelled = false;

  constructor(
    private readonly subscriber: Subscriber<T>,
    private readonly value: T,
  ) {}

  request(): void {
    if (this.requested || this.cancelled) return;
    this.requested = true;
    this.subscriber.onNext(this.value);
    if (!this.cancelled) this.subscriber.onComplete();
  }

  cancel(): void {
    if (!this.requested && !this.cancelled) discard(this.subscriber.context, this.value);
    this.cancelled = true;
  }
}

export const empty: Publisher<never> = {
  subscribe(subscriber: Subscriber<never>): void {
    subscriber.onSubscribe(idleSubscription);
    subscriber.onComplete();
  },
};

export const never: Publisher<never> = {
  subscribe: (subscriber) => subscriber.onSubscribe(idleSubscription),
};

export function failed(error: unknown): Publisher<never> {
  return {
    subscribe(subscriber: Subscriber<never>): void {
      subscriber.onSubscribe(idleSubscription);
      if (!isCancellingUnstarted(subscriber)) subscriber.onError(error);
    },
  };
}

export function justOrEmpty<T>(value: T): Publisher<NonNullable<T>> {
  return value === undefined || value === null ? empty : new Just(value);
}
