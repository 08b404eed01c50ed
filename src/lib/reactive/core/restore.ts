import type { Context } from './context.ts';
import type { Subscriber } from './contract.ts';

/**
 * A signal from a socket or a sink arrives with the emitter's AsyncLocalStorage.
 * Where capture is on, this gives the subscriber its own back.
 */
export function inOwnContext<T>(subscriber: Subscriber<T>): Subscriber<T> {
  const context: Context | undefined = subscriber.context;
  if (context?.captured === undefined) return subscriber;
  return {
    context,
    recover: subscriber.recover,
    onSubscribe: (subscription) => context.run(() => subscriber.onSubscribe(subscription)),
    onNext: (value) => context.run(() => subscriber.onNext(value)),
    discard: (value) => subscriber.discard?.(value),
    onError: (error) => context.run(() => subscriber.onError(error)),
    onComplete: () => context.run(() => subscriber.onComplete()),
  };
}
