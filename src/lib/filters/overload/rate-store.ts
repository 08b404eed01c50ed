import { connectToRedis } from '../../environment/index.ts';

/** A key's present window. */
export interface RateCount {
  /** Its requests so far, this one included. */
  readonly count: number;
  /** Milliseconds until it ends. */
  readonly resetsIn: number;
}

/** Counts requests for `rateLimit`, in a place that replicas share. */
export interface RateLimitStore {
  /** Adds one to the key's count, atomically. A key with no window gets one of `window` milliseconds. */
  hit(key: string, window: number): Promise<RateCount>;
  /** Disconnects. Until then the store may keep the process alive. */
  close(): Promise<void>;
}

/** The keys of `redisRateLimitStore`, and how long it waits. */
export interface RedisRateLimitOptions {
  /** What every key begins with. Applications that share a Redis need one each. `sluice:rate:`. */
  readonly prefix?: string | undefined;
  /** Milliseconds that a request waits for Redis, before it is counted in memory instead. 250. */
  readonly timeout?: number | undefined;
}

const HIT = `
local count = redis.call('INCR', KEYS[1])
if redis.call('PTTL', KEYS[1]) < 0 then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end
return { count, redis.call('PTTL', KEYS[1]) }`;

/** Counts in Redis, so that a limit holds across all replicas together. It needs the package `@redis/client`. */
export function redisRateLimitStore(url: string | URL, options: RedisRateLimitOptions = {}): RateLimitStore {
  const { prefix = 'sluice:rate:', timeout = 250 } = options;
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

/** Counts in this process. Keys live in two generations, and the older is dropped whole, so that none is ever searched for. */
export function memoryCounter(window: number, maxKeys: number): (key: string, now: number) => RateCount {
  let [young, old]: [Windows, Windows] = [new Map(), new Map()];
  let youngSince = -Infinity;
  return (key, now) => {
    if (now - youngSince >= window || young.size >= maxKeys / 2) [young, old, youngSince] = [new Map(), young, now];
    const known = young.get(key) ?? old.get(key);
    const entry = known && known.endsAt > now ? known : { count: 0, endsAt: now + window };
    // A key that keeps coming stays young, however many others come.
    young.set(key, entry);
    return { count: ++entry.count, resetsIn: entry.endsAt - now };
  };
}
