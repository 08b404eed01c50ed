import { AsyncLocalStorage } from 'node:async_hooks';
import { Flux, type Subscriber } from '../../reactive/index.ts';
import type { ServerRequest } from '../request.ts';

// Each request is announced here as `{ request }`. A store that is bound to the channel follows the request.
const channel = process.getBuiltinModule('node:diagnostics_channel').channel('sluice.request');

/** Runs every signal of `source`, in both directions, inside `enter`. */
function entering<T>(source: Flux<T>, enter: (task: () => void) => void): Flux<T> {
  const subscribe = (subscriber: Subscriber<T>): void =>
    source.subscribe({
      context: subscriber.context,
      onSubscribe: (subscription) =>
        subscriber.onSubscribe({
          request: (count) => enter(() => subscription.request(count)),
          cancel: () => enter(() => subscription.cancel()),
        }),
      onNext: (value) => enter(() => subscriber.onNext(value)),
      onError: (error) => enter(() => subscriber.onError(error)),
      onComplete: () => enter(() => subscriber.onComplete()),
    });
  return Flux.from({ subscribe: (subscriber: Subscriber<T>) => enter(() => subscribe(subscriber)) });
}

export function isObserved(): boolean {
  return channel.hasSubscribers;
}

export function announce(request: ServerRequest, handle: () => void): void {
  channel.runStores({ request }, () => {
    // The engine's callbacks carry no AsyncLocalStorage, so it is taken along by hand.
    const enter = AsyncLocalStorage.snapshot();
    request.state.followed = (flux) => entering(flux, enter);
    handle();
  });
}
