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

/** Connects for the first subscriber, disconnects after the last, and starts afresh after that. */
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
          // Cleared first, so that a subscriber who retries at the ending starts afresh.
          current = undefined;
          hub.end(ending);
        },
      );
      hub.onDelivered = () => connection.consumed(LARGE_PREFETCH);
      hub.onDeserted = () => {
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

/** Pours `source` into `hub`, one value whenever the hub has room. */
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

/** Connects for the first subscriber and stays connected. */
export function cache<T>(source: Publisher<T>, limit: number): Publisher<T> {
  const hub = new Replay<T>(checkCount('The history of a cache', limit, 0));
  // Forgotten once it is used, since it holds all that it was made from.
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

/** Replays everything or fails, so that no latecomer silently misses the beginning. */
export function cacheAll<T>(source: Publisher<T>): Publisher<T> {
  let count = 0;
  const next = (): void => {
    if (++count > WHOLE_CACHE_LIMIT)
      throw overflow(`cache() holds up to ${WHOLE_CACHE_LIMIT} values; say how many to keep`);
  };
  return cache(peek(source, { next }), WHOLE_CACHE_LIMIT);
}

/** Keeps the outcome of a Mono for `ttl` milliseconds from when it came. */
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
