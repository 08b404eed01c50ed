import { Context } from '../core/context.ts';
import type { Publisher, Subscriber } from '../core/contract.ts';
import { failed } from './scalar.ts';

/** Calls `make`, and turns what it throws into a publisher of that error. */
export function attempt<A, T>(make: (argument: A) => Publisher<T>, argument: A): Publisher<T> {
  try {
    return make(argument);
  } catch (error) {
    return failed(error);
  }
}

export function defer<T>(make: (context: Context) => Publisher<T>): Publisher<T> {
  return {
    subscribe: (subscriber: Subscriber<T>) =>
      attempt(make, subscriber.context ?? Context.empty()).subscribe(subscriber),
  };
}
