import type { Context } from './context.ts';
import type { Recover, Subscriber, Subscription } from './contract.ts';

class Restoring<T> implements Subscriber<T> {
  readonly recover: Recover | undefined;
  readonly releaseLate: Subscriber<T>['releaseLate'];

  constructor(
    private readonly subscriber: Subscriber<T>,
    readonly context: Context,
  ) {
    this.recover = subscriber.recover;
    this.releaseLate = subscriber.releaseLate;
  }

  onSubscribe(subscription: Subscription): void {
    this.context.run(() => this.subscriber.onSubscribe(subscription));
  }

  onNext(value: T): void {
    this.context.run(() => this.subscriber.onNext(value));
  }

  onError(error: unknown): void {
    this.context.run(() => this.subscriber.onError(error));
  }

  onComplete(): void {
    this.context.run(() => this.subscriber.onComplete());
  }
}

/**
 * A signal from a socket or a sink arrives with the emitter's AsyncLocalStorage.
 * Where capture is on, this gives the subscriber its own back.
 */
export function inOwnContext<T>(subscriber: Subscriber<T>): Subscriber<T> {
  const { context } = subscriber;
  return context?.captured === undefined ? subscriber : new Restoring(subscriber, context);
}
