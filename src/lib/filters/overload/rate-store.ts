import { checkOptions } from '../../reactive/index.ts';
import { checkPrefix, connectToRedis } from '../../redis/index.ts';

/** The state of a key's current window. */
export interface RateCount {
  /** The number of requests in the window so far, including this request. */
  readonly count: number;
  /** The milliseconds until the window ends. */
  readonly resetsIn: number;
}

/** Counts requests for `rateLimit`, in a place that replicas share. */
export interface RateLimitStore {
  /**
   * Adds 1 to the key's count, atomically. If the key has no current window, starts a window of `window` milliseconds.
   */
  hit(key: string, window: number): Promise<RateCount>;
  /** Disconnects. An open store may keep the process alive. */
  close(): Promise<void>;
}

/** The key prefix and the timeout of `redisRateLimitStore`. */
export interface RedisRateLimitOptions {
  /** The prefix of every key, such as `shop:rate:`. Applications with the same prefix share their counts. */
  readonly prefix: string;
  /** How many milliseconds a request waits for Redis before it is counted in memory instead. 250 by default. */
  readonly timeout?: number | undefined;
}

const HIT = `
local count = redis.call('INCR', KEYS[1])
if redis.call('PTTL', KEYS[1]) < 0 then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end
return { count, redis.call('PTTL', KEYS[1]) }`;

/** Counts in Redis, so that a limit holds across all replicas together. It needs the package `@redis/client`. */
export function redisRateLimitStore(url: string | URL, options: RedisRateLimitOptions): RateLimitStore {
  checkOptions('redisRateLimitStore', options, ['prefix', 'timeout']);
  const prefix = checkPrefix('redisRateLimitStore', options?.prefix);
  const { timeout = 250 } = options;
  const { send, close } = connectToRedis(url, timeout, 'redisRateLimitStore');
  return {
    async hit(key, window) {
      const [count, resetsIn] = (await send('EVAL', HIT, '1', prefix + key, String(window))) as [number, number];
      return { count, resetsIn };
    },
    close,
  };
}

type Windows = Map<string, { count: number; readonly endsAt: number }>;

/**
 * Counts in this process. Keys are kept in two generations. The older generation is dropped whole, so expiry needs no
 * scan.
 */
export function memoryCounter(window: number, maxKeys: number): (key: string, now: number) => RateCount {
  let [young, old]: [Windows, Windows] = [new Map(), new Map()];
  let youngSince = -Infinity;
  return (key, now) => {
    if (now - youngSince >= window || young.size >= maxKeys / 2) [young, old, youngSince] = [new Map(), young, now];
    const known = young.get(key) ?? old.get(key);
    const entry = known && known.endsAt > now ? known : { count: 0, endsAt: now + window };
    // An active key moves to the young generation, so other keys cannot evict it.
    young.set(key, entry);
    return { count: ++entry.count, resetsIn: entry.endsAt - now };
  };
}
