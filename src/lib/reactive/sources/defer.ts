import { Context } from '../core/context.ts';
import { discard } from '../core/discard.ts';
import { suppressing } from '../core/hooks.ts';
import { currentLevel, subscribeInside } from '../core/nesting.ts';
import type { Publisher, Subscriber } from '../core/publisher.ts';
import { isCancellingUnstarted } from '../core/unstarted.ts';
import { failed, never } from './scalar.ts';

/** Calls `make`, and turns what it throws into a publisher of that error. */
export function attempt<A, T>(make: (argument: A) => Publisher<T>, argument: A): Publisher<T> {
  try {
    return make(argument);
  } catch (error) {
    return failed(error);
  }
}

/** Like `attempt`, but also discards the value if `mapper` throws. */
export function attemptOnValue<A, T>(
  mapper: (value: A) => Publisher<T>,
  value: A,
  context: Context | undefined,
): Publisher<T> {
  try {
    return mapper(value);
  } catch (error) {
    discard(context, value);
    return failed(error);
  }
}

/** Like `attempt`, for an error handler. If the handler throws, the original error is kept as `suppressed`. */
export function attemptOnError<T>(handler: (error: unknown) => Publisher<T>, error: unknown): Publisher<T> {
  try {
    return handler(error);
  } catch (failure) {
    return failed(suppressing(failure, error));
  }
}

/** Builds an operator that has state again for each subscriber. `assemble` must have no side effects. */
export function perSubscriber<T>(assemble: (context: Context) => Publisher<T>): Publisher<T> {
  return {
    subscribe: (subscriber: Subscriber<T>) =>
      attempt(assemble, subscriber.context ?? Context.empty()).subscribe(subscriber),
  };
}

/** Calls a user's function for each subscriber. Unlike `perSubscriber`, the function may start work or recurse. */
export function defer<T>(make: (context: Context) => Publisher<T>): Publisher<T> {
  return {
    subscribe(subscriber: Subscriber<T>): void {
      const made = isCancellingUnstarted(subscriber) ? never : attempt(make, subscriber.context ?? Context.empty());
      subscribeInside(currentLevel(), made, subscriber);
    },
  };
}
