import { AsyncLocalStorage } from 'node:async_hooks';
import { Flux, type Subscriber } from '../../reactive/index.ts';
import type { ServerRequest } from '../request.ts';

// Each request is announced here as `{ request }`. A store that is bound to the channel follows the request.
const channel = process.getBuiltinModule('node:diagnostics_channel').channel('sluice.request');
// Each is also shown here, to those who bind no store and so cost next to nothing.
const watchers = process.getBuiltinModule('node:diagnostics_channel').channel('sluice.watch');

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

export function showToWatchers(request: ServerRequest): void {
  if (watchers.hasSubscribers) watchers.publish(request);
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
