import { requirePeer } from '../peers/index.ts';
import { invalidArgument } from '../reactive/index.ts';
import { checkPositive, LONGEST_TIMER } from '../support/index.ts';

export type Redis = typeof import('@redis/client');

export interface RedisConnection {
  /** Answers or fails within the timeout. */
  send(...command: string[]): Promise<unknown>;
  /** Waits for the pending commands, and then disconnects. */
  close(): Promise<void>;
}

export interface RedisSocket {
  /** Resolves when the client has connected. */
  readonly client: Promise<Pick<ReturnType<Redis['createClient']>, 'subscribe' | 'unsubscribe'>>;
  send(command: string[]): Promise<unknown>;
  isOpen(): boolean;
  destroy(): void;
}

const MAX_PENDING = 10_000;
const RETRY_AFTER = 250;

/** There is no default prefix, because two applications that share a Redis would then read each other's data. */
export function checkPrefix(owner: string, prefix: string | undefined): string {
  if (typeof prefix === 'string' && prefix !== '') return prefix;
  throw invalidArgument(`${owner} needs the option prefix: a key prefix that no other application on this Redis uses`);
}

/** The client sends no server name by itself, and a proxy in front of Redis may route by it. An IP address is not a valid server name. */
function tlsOptions(url: string): { tls: true; servername: string } | undefined {
  const { protocol, hostname } = new URL(url);
  const isName = !hostname.startsWith('[') && process.getBuiltinModule('node:net').isIP(hostname) === 0;
  return protocol === 'rediss:' && isName ? { tls: true, servername: hostname } : undefined;
}

export function openSocket(redis: Redis, url: string, timeout: number): RedisSocket {
  const socket = { connectTimeout: timeout, reconnectStrategy: false, ...tlsOptions(url) } as const;
  // Asking for maintenance notices looks the host up again, and fails on an IPv6 address.
  const client = redis.createClient({ url, socket, maintNotifications: 'disabled' });
  // Each command's promise reports its failure. An `error` event with no listener would end the process.
  client.on('error', () => {});
  const ready = client.connect().catch((error: Error) => {
    // A server that does not know HELLO quotes its arguments back, the password among them.
    const [reason, quoted] = error.message.split(', with args');
    throw quoted === undefined ? error : new Error(reason);
  });
  const connected = ready.then(() => client);
  connected.catch(() => {});
  return {
    client: connected,
    send: (command) => ready.then(() => client.sendCommand(command)),
    isOpen: () => client.isOpen,
    destroy: () => client.destroy(),
  };
}

export function within<T>(timeout: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`Redis did not answer within ${timeout} ms`)), timeout);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/**
 * One connection, replaced on demand. The client's own reconnection would not notice a Redis that has gone silent.
 * `onLost` is called when a connection is given up.
 */
export function connectToRedis(
  address: string | URL,
  timeout: number,
  neededBy: string,
  onLost?: () => void,
): RedisConnection {
  const url = String(address).trim();
  // Given no URL, the client would quietly try localhost.
  if (!/^rediss?:\/\/[^/]/i.test(url))
    throw invalidArgument(`${neededBy} takes a URL that begins with redis:// or rediss:// and a host`);
  checkPositive('timeout', timeout, LONGEST_TIMER);
  const redis = requirePeer<Redis>('@redis/client', neededBy);
  const pending = new Set<Promise<unknown>>();
  let outage: { readonly error: unknown; readonly until: number } | undefined;
  let isClosed = false;
  let current: RedisSocket;
  try {
    current = openSocket(redis, url, timeout);
  } catch {
    // The cause is left out because it quotes the URL, password and all.
    throw invalidArgument(`${neededBy} takes a URL like redis://user:password@host:6379/0, or rediss:// for TLS`);
  }

  /** An error reply leaves the connection usable, unless a failover has made the server a replica. */
  const breaksSocket = (error: unknown): boolean =>
    !(error instanceof redis.ErrorReply) || /READONLY|MASTERDOWN/.test(error.message);

  function usableSocket(): RedisSocket {
    if (isClosed) throw new Error('The Redis store has been closed');
    if (pending.size >= MAX_PENDING) throw new Error(`${MAX_PENDING} commands are already waiting for Redis`);
    if (outage && performance.now() < outage.until) throw outage.error;
    if (!current.isOpen()) {
      current.destroy();
      current = openSocket(redis, url, timeout);
    }
    return current;
  }

  return {
    async send(...command) {
      const used = usableSocket();
      const reply = within(timeout, used.send(command));
      pending.add(reply);
      try {
        return await reply;
      } catch (error) {
        if (used === current && (breaksSocket(error) || !used.isOpen())) {
          outage = { error, until: performance.now() + RETRY_AFTER };
          used.destroy();
          onLost?.();
        }
        throw error;
      } finally {
        pending.delete(reply);
      }
    },
    async close() {
      isClosed = true;
      await Promise.allSettled(pending);
      current.destroy();
    },
  };
}
