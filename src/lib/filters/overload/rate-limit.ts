import { refuseProcessMemory } from '../../cluster/index.ts';
import { HttpError, HttpHeaders } from '../../http/index.ts';
import { checkOptions, invalidArgument, Mono, monotonicNow } from '../../reactive/index.ts';
import {
  checking,
  type Filter,
  type HandlerResult,
  type ResponseChange,
  type ServerRequest,
  whenSettled,
} from '../../routing/index.ts';
import { checkPositive } from '../../support/index.ts';
import { memoryCounter, type RateCount, type RateLimitStore } from './rate-store.ts';

type Key = string | number | undefined;

/** How many requests a caller may make, and who counts as one caller. */
export interface RateLimitOptions {
  /** The maximum number of requests for one key in one window. */
  readonly limit: number;
  /** The length of a window in milliseconds. A window starts at a key's first request. 60,000 by default. */
  readonly window?: number | undefined;
  /**
   * Returns the key that identifies the caller, such as a user id, directly or as a promise or Mono. Without a key, the
   * client's IP address is used. For IPv6, the address's /64 network is used.
   */
  readonly key?: ((request: ServerRequest) => Key | PromiseLike<Key>) | undefined;
  /** Requests that are neither counted nor refused, such as `isProbe`. */
  readonly skip?: ((request: ServerRequest) => boolean) | undefined;
  /**
   * Shares the counts between replicas. While the store is failing, each replica counts in its own memory.
   *
   * The failure is logged every 10 seconds, and fails no request.
   */
  readonly store?: RateLimitStore | undefined;
  /** The policy's name in the headers and in the store. The default name is `default`. */
  readonly name?: string | undefined;
  /** The maximum number of keys in memory. Above it, the least recently seen keys are dropped. 100,000 by default. */
  readonly maxKeys?: number | undefined;
}

const WARN_EVERY = 10_000;

/** Reduces an IPv6 address to its /64 network, because one customer has a whole /64. */
function networkOf(address: string): string {
  if (!address.includes(':')) return address;
  const [front = [], back = []] = address.split('::').map((half) => (half ? half.split(':') : []));
  const groups = [...front, ...Array(Math.max(0, 8 - front.length - back.length)).fill('0'), ...back];
  return `${groups.slice(0, 4).join(':')}::/64`;
}

/** Keys are hashed, because a key may be a secret and may have any length. */
function digestOf(key: string | number): string {
  return process.getBuiltinModule('node:crypto').hash('sha256', String(key), 'base64url');
}

/**
 * Throws for an unknown address, because all clients would share one limit. `toFetchHandler` gives `0.0.0.0` for an
 * unknown address, and a Unix socket gives ''.
 */
function addressOf({ remoteAddress }: ServerRequest): string {
  if (remoteAddress !== '0.0.0.0' && remoteAddress !== '') return remoteAddress;
  throw invalidArgument(
    'rateLimit cannot tell clients apart, because the request has no address and no key; give rateLimit a key, give toFetchHandler a remoteAddress, or put forwardedHeaders first',
  );
}

const callerOf = (request: ServerRequest, own?: Key): string =>
  (own ?? '') === '' ? networkOf(addressOf(request)) : digestOf(own as string);

/**
 * Answers 429 to a caller who makes more than `limit` requests in a window. Each answer has the `RateLimit` headers.
 *
 * Responses have the headers `RateLimit-Policy: "default";q=600;w=60` and `RateLimit: "default";r=599;t=60`. Here `r`
 * is the remaining requests, and `t` is the seconds until the window ends. A 429 also has `Retry-After`. If the filter
 * is on a router, errors that a handler throws do not get these headers.
 *
 * A request with neither an address nor a key, as on a Unix socket or under `toFetchHandler`, fails with 500, and the
 * log names the cause.
 *
 * @example
 * ```ts
 * import { rateLimit } from 'sluice/filters';
 *
 * const tenAMinute = rateLimit({ limit: 10, window: 60_000, key: (request) => request.headers.get('x-api-key') });
 * ```
 */
export function rateLimit(options: RateLimitOptions): Filter {
  checkOptions('rateLimit', options, ['limit', 'window', 'key', 'skip', 'store', 'name', 'maxKeys']);
  const { limit, window = 60_000, key, skip, store, name = 'default', maxKeys = 100_000 } = options ?? {};
  checkPositive('The limit of rateLimit', limit);
  if (!/^[\w.-]+$/.test(name)) throw invalidArgument('The name of a rate limit must be letters, digits, _, . and -');
  if (store === undefined) refuseProcessMemory('rateLimit', 'redisRateLimitStore');
  const countHere = memoryCounter(checkPositive('window', window), checkPositive('maxKeys', maxKeys));
  const policy = HttpHeaders.of({ 'ratelimit-policy': `"${name}";q=${limit};w=${Math.ceil(window / 1000)}` });
  let lastWarning = -Infinity;

  /** Throws a 429 above the limit. Otherwise returns the change that adds the `RateLimit` headers to the response. */
  function enforce({ count, resetsIn }: RateCount): ResponseChange {
    const seconds = Math.max(1, Math.ceil(Math.round(resetsIn) / 1000));
    const headers = policy.append('ratelimit', `"${name}";r=${Math.max(0, limit - count)};t=${seconds}`);
    if (count <= limit) return (response) => response.withHeaders(response.headers.concat(headers));
    throw new HttpError(429, `The limit of ${limit} requests is used up; try again in ${seconds} s`, {
      code: 'SLUICE_RATE_LIMITED',
      headers: headers.append('retry-after', seconds),
    });
  }

  if (store === undefined && key === undefined) {
    return checking((request, effects) => {
      if (!skip?.(request)) effects.onResponse(enforce(countHere(callerOf(request), monotonicNow())));
      return undefined;
    });
  }

  function count(request: ServerRequest, next: Parameters<Filter>[1], own?: Key): HandlerResult {
    const [caller, now] = [callerOf(request, own), monotonicNow()];
    // The request is also counted in memory, so that a failure of the store does not reset any caller's count.
    const local = countHere(caller, now);
    if (store === undefined) {
      const addHeaders = enforce(local);
      return next(request).map(addHeaders);
    }
    const withoutStore = (error: unknown): Mono<RateCount> => {
      if (now - lastWarning < WARN_EVERY) return Mono.just(local);
      lastWarning = now;
      request.logger.warn({ err: error, policy: name }, 'the rate limit store failed, so this replica counts alone');
      return Mono.just(local);
    };
    return Mono.defer(() => store.hit(`${name}:${limit}:${window}:${caller}`, window))
      .onErrorResume(withoutStore)
      .map(enforce)
      .flatMap((addHeaders) => next(request).map(addHeaders));
  }

  return (request, next) =>
    skip?.(request) ? next(request) : whenSettled(key?.(request), (own) => count(request, next, own));
}
