import { HttpError } from '../http/index.ts';
import { checkOptions } from '../reactive/index.ts';
import { checkPrefix, connectToRedis } from '../redis/index.ts';
import type { SessionStore } from './store.ts';

/** The key prefix and the timeout of the Redis store. */
export interface RedisStoreOptions {
  /** The prefix of every key, such as `shop:session:`. Applications with the same prefix share their sessions. */
  readonly prefix: string;
  /** How many milliseconds a command may take, including connecting, before the request gets 503. 1,000 by default. */
  readonly timeout?: number | undefined;
}

/** A session store that is connected to Redis. The connection keeps the process alive until you call `close`. */
export interface RedisStore extends SessionStore {
  /** Waits for the commands in progress, and then disconnects. */
  close(): Promise<void>;
}

const WRITE_IF_UNCHANGED = `
if (redis.call('GET', KEYS[1]) or '') ~= ARGV[3] then return 0 end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
return 1`;

/** The cause, which may name an address, is logged and never sent. */
function unavailable(cause: unknown): never {
  throw new HttpError(503, 'The session store is not available; try again shortly', {
    code: 'SLUICE_SESSION_STORE_UNAVAILABLE',
    headers: { 'retry-after': 1 },
    cause,
  });
}

function asRecord(reply: unknown): string | undefined {
  return typeof reply === 'string' ? reply : undefined;
}

/**
 * Keeps sessions in Redis 6.2 or later, where all replicas see them. It needs the package `@redis/client`.
 *
 * For a private certificate authority, set `NODE_EXTRA_CA_CERTS`.
 *
 * While Redis is down, requests that use a session get 503 with `Retry-After`, within `timeout`. Other requests still
 * work, and the store reconnects automatically. At most 10,000 commands can wait.
 *
 * The store uses `GET`, `SET`, `GETDEL`, `PEXPIRE` and `EVAL`.
 */
export function redisStore(url: string | URL, options: RedisStoreOptions): RedisStore {
  checkOptions('redisStore', options, ['prefix', 'timeout']);
  const prefix = checkPrefix('redisStore', options?.prefix);
  const { timeout = 1000 } = options;
  const connection = connectToRedis(url, timeout, 'redisStore');
  const send = (...command: string[]): Promise<unknown> => connection.send(...command).catch(unavailable);

  return {
    // GETEX counts as a write, so a primary that has become a replica refuses it, and cannot give an ended session back.
    read: (key) => send('GETEX', prefix + key).then(asRecord),
    write: async (key, record, ttl, expected) =>
      (await send('EVAL', WRITE_IF_UNCHANGED, '1', prefix + key, record, String(ttl), expected ?? '')) === 1,
    async touch(key, ttl) {
      await send('PEXPIRE', prefix + key, String(ttl));
    },
    take: (key) => send('GETDEL', prefix + key).then(asRecord),
    close: connection.close,
  };
}
