import type { Context } from './context.ts';
import type { Recover, Subscriber, Subscription } from './publisher.ts';
import { Scope } from './scope.ts';

class Restoring<T> implements Subscriber<T> {
  readonly context: Context | undefined;
  readonly recover: Recover | undefined;
  readonly releaseLate: Subscriber<T>['releaseLate'];

  constructor(
    private readonly subscriber: Subscriber<T>,
    private readonly own: Scope | Context,
  ) {
    this.context = subscriber.context;
    this.recover = subscriber.recover;
    this.releaseLate = subscriber.releaseLate;
  }

  onSubscribe(subscription: Subscription): void {
    this.own.run(() => this.subscriber.onSubscribe(subscription));
  }

  onNext(value: T): void {
    this.own.run(() => this.subscriber.onNext(value));
  }

  onError(error: unknown): void {
    this.own.run(() => this.subscriber.onError(error));
  }

  onComplete(): void {
    this.own.run(() => this.subscriber.onComplete());
  }
}

/** Captures the Scope of the running code, with `context` as the current Context. */
export function scopeWith(context: Context | undefined): Scope {
  return context === undefined || context.isInForce ? new Scope() : context.run(() => new Scope());
}

/**
 * Delivers each signal in the Scope in which the subscriber subscribed. Sources such as sinks need this, because
 * unrelated code makes them emit.
 */
export function inOwnScope<T>(subscriber: Subscriber<T>): Subscriber<T> {
  return new Restoring(subscriber, scopeWith(subscriber.context));
}

/**
 * If capture is on, delivers each signal with the subscriber's Context as the current Context, whichever code caused
 * the signal.
 */
export function inOwnContext<T>(subscriber: Subscriber<T>): Subscriber<T> {
  const { context } = subscriber;
  const isRestored = context?.restoredKeys === undefined || subscriber instanceof Restoring;
  return isRestored ? subscriber : new Restoring(subscriber, context);
}
