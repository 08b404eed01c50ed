import { checkCount, overflow } from '../core/errors.ts';
import { dropUnlessAborted } from '../core/hooks.ts';
import { LARGE_PREFETCH, Listener } from '../core/inlet.ts';
import { currentLevel, subscribeInside } from '../core/nesting.ts';
import type { Ending } from '../core/outlet.ts';
import type { Publisher, Subscriber } from '../core/publisher.ts';
import { currentClock } from '../core/schedulers.ts';
import { isCancellingUnstarted } from '../core/unstarted.ts';
import { peek } from '../operators/peek.ts';
import { never } from '../sources/scalar.ts';
import { Broadcast } from './broadcast.ts';
import { Replay } from './replay.ts';

/**
 * Subscribes to `source` for the first subscriber, and cancels when the last leaves. A later subscriber starts it
 * again.
 */
export function share<T>(source: Publisher<T>): Publisher<T> {
  let current: Broadcast<T> | undefined;
  return {
    subscribe(subscriber: Subscriber<T>): void {
      if (isCancellingUnstarted(subscriber)) return never.subscribe(subscriber);
      if (current) return current.subscribe(subscriber);
      const hub = new Broadcast<T>(LARGE_PREFETCH);
      const connection = new Listener<T>(
        subscriber.context,
        (value) => hub.offer(value),
        (ending) => {
          if (current !== hub) return ending === 'complete' ? undefined : dropUnlessAborted(ending.error);
          // Cleared before the ending is sent, so that a subscriber that retries gets a new subscription to the source.
          current = undefined;
          hub.end(ending);
        },
      );
      hub.onDelivered = () => connection.consumed(LARGE_PREFETCH);
      hub.onAllLeft = () => {
        if (current === hub) current = undefined;
        connection.cancel();
      };
      current = hub;
      hub.subscribe(subscriber);
      connection.request(LARGE_PREFETCH);
      if (current === hub) source.subscribe(connection);
    },
  };
}

const ignore = (): void => {};

/** A subscriber that fills `hub`. It requests one value whenever the hub has room. */
function feeder<T>(hub: Replay<T>, subscriber: Subscriber<T>): Listener<T> {
  let requested = false;
  const connection = new Listener<T>(
    subscriber.context,
    (value) => {
      requested = false;
      hub.add(value);
    },
    (ending) => {
      hub.onRoom = ignore;
      hub.end(ending);
    },
  );
  hub.onRoom = () => {
    if (requested || !hub.hasRoom) return;
    requested = true;
    connection.request(1);
  };
  return connection;
}

/** Subscribes to `source` for the first subscriber, and never cancels. */
export function cache<T>(source: Publisher<T>, limit: number): Publisher<T> {
  const hub = new Replay<T>(checkCount('The history of a cache', limit, 0));
  // Cleared after subscribing, so that the upstream chain can be garbage-collected.
  let unconnected: Publisher<T> | undefined = source;
  return {
    subscribe(subscriber: Subscriber<T>): void {
      if (isCancellingUnstarted(subscriber)) return never.subscribe(subscriber);
      const upstream = unconnected;
      if (upstream === undefined) return hub.subscribe(subscriber);
      unconnected = undefined;
      const connection = feeder(hub, subscriber);
      hub.subscribe(subscriber);
      subscribeInside(currentLevel(), upstream, connection);
    },
  };
}

const WHOLE_CACHE_LIMIT = 65_536;

/** Caches every value, and fails at the limit, so that a late subscriber never silently misses the first values. */
export function cacheAll<T>(source: Publisher<T>): Publisher<T> {
  let count = 0;
  const next = (): void => {
    if (++count > WHOLE_CACHE_LIMIT)
      throw overflow(`cache() holds up to ${WHOLE_CACHE_LIMIT} values; say how many to keep`);
  };
  return cache(peek(source, { next }), WHOLE_CACHE_LIMIT);
}

/** Caches the result of a Mono for `ttl` milliseconds after the result arrives. */
export function cacheFor<T>(source: Publisher<T>, ttl: number): Publisher<T> {
  let cached: Publisher<T> | undefined;
  let expires = Infinity;
  return {
    subscribe(subscriber: Subscriber<T>): void {
      const clock = currentClock();
      if (cached === undefined || clock.monotonic() >= expires) {
        const startAging = (): void => {
          expires = clock.monotonic() + ttl;
        };
        expires = Infinity;
        cached = cache(peek(source, { complete: startAging, error: startAging }), 1);
      }
      cached.subscribe(subscriber);
    },
  };
}

/** Like `cache` for a Mono, except that the source is cancelled if every subscriber leaves early. */
export function shareOne<T>(source: Publisher<T>): Publisher<T> {
  const outcome = new Replay<T>(1);
  const settle = (ending: Ending): void => {
    current = outcome;
    outcome.end(ending);
  };
  const next = (value: T): void => {
    outcome.add(value);
    settle('complete');
  };
  let current: Publisher<T> = share(
    peek(source, { next, complete: () => settle('complete'), error: (error) => settle({ error }) }),
  );
  return { subscribe: (subscriber) => current.subscribe(subscriber) };
}
