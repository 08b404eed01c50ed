import { HttpError } from '../http/index.ts';
import { checkOptions } from '../reactive/index.ts';
import { checkPrefix, connectToRedis, listenToRedis } from '../redis/index.ts';
import { checkPositive } from '../support/index.ts';
import { Feed } from './redis-feed.ts';
import { APPEND, POSITIONS, READ, SEES_RESTARTS } from './redis-scripts.ts';
import { type OpenStore, type Page, sizeOf, type TopicStore } from './store.ts';

/** The keys of the topics in Redis, and how long they live. */
export interface RedisTopicsOptions {
  /** The prefix of every key, such as `shop:rooms:`. Give each application and each kind of message its own. */
  readonly prefix: string;
  /** The milliseconds for which a topic's history is kept after its last message. One day by default. */
  readonly ttl?: number | undefined;
  /** The milliseconds that Redis may take to answer. 2,000 by default. */
  readonly timeout?: number | undefined;
}

const BATCH = 250;
const MOST_WAITING_BYTES = 32 * 2 ** 20;
const HEARTBEAT = 1000;
const POLL_EVERY = 10_000;
/** The time to live of a topic that has subscribers. Each poll renews it. */
const LEASE = 300_000;

interface Waiting {
  readonly key: string;
  readonly json: string;
  readonly settle: (outcome: Promise<unknown>) => void;
}

/** The cause, which may name an address, is logged and never sent. */
function unavailable(cause: unknown): never {
  throw new HttpError(503, 'The topics are not available; try again shortly', {
    code: 'SLUICE_TOPICS_UNAVAILABLE',
    headers: { 'retry-after': 1 },
    cause,
  });
}

function warnOfMissingRight(): void {
  process.emitWarning(
    'The Redis user may not run INFO, so topics cannot see that a restart has lost messages. Add +info to its ACL',
    {
      code: 'SLUICE_REDIS_WITHOUT_INFO',
    },
  );
}

function open(
  url: string | URL,
  history: number,
  { prefix, ttl, timeout }: { readonly prefix: string; readonly ttl: number; readonly timeout: number },
): OpenStore {
  // After a failover, the other connection may still lead to the old primary.
  const connection = connectToRedis(url, timeout, 'redisTopics', () => listener.reconnect());
  const listener = listenToRedis(url, timeout, {
    onMessage(text, channel) {
      const [head, previous = '', id = ''] = /^(\S*) (\S+) /.exec(text) ?? [];
      // A substring would keep the whole message in memory for as long as its id is the position.
      const announcement = { previous, id: Buffer.from(id).toString(), json: text.slice(head?.length) };
      if (head) feeds.get(channel.slice(0, -channelEnd.length))?.onAnnounced(announcement);
    },
    onReconnected: () => void catchUp(),
  });
  // Channels are shared by all the databases of one Redis. Each channel's name begins with its key, so one ACL pattern covers both.
  const channelEnd = `@${Number(new URL(String(url).trim()).pathname.slice(1))}`;
  const feeds = new Map<string, Feed>();
  const run = (script: string, keys: readonly string[], ...args: string[]): Promise<unknown> =>
    connection.send('EVAL', script, String(keys.length), ...keys, channelEnd, ...args).catch(unavailable);
  const positions = (keys: readonly string[]): Promise<string[]> =>
    run(POSITIONS, keys, String(LEASE)) as Promise<string[]>;
  connection.send('EVAL', SEES_RESTARTS, '0').then(
    (sees) => sees === 1 || warnOfMissingRight(),
    () => {},
  );

  let isCatchingUp = false;
  /** Catches up one batch of topics at a time, because the number of pending Redis commands is bounded. */
  async function catchUp(): Promise<void> {
    if (isCatchingUp) return;
    isCatchingUp = true;
    const doubted = [...feeds.values()].filter(({ isInDoubt }) => isInDoubt);
    for (let start = 0; start < doubted.length; start += BATCH)
      await Promise.all(doubted.slice(start, start + BATCH).map((feed) => feed.catchUp()));
    isCatchingUp = false;
  }

  let isPolling = false;
  /** Renews the lease of each followed topic, and compares its position. */
  async function poll(): Promise<void> {
    if (isPolling) return;
    isPolling = true;
    const followed = [...feeds];
    for (let start = 0; start < followed.length; start += BATCH) {
      const batch = followed.slice(start, start + BATCH);
      const latest = await positions(batch.map(([key]) => key)).catch(() => []);
      for (const [index, id] of latest.entries()) batch[index]?.[1].onPolled(id);
    }
    isPolling = false;
  }

  const heartbeat = setInterval(catchUp, HEARTBEAT).unref();
  const polling = setInterval(poll, POLL_EVERY).unref();

  const waiting: Waiting[] = [];
  let waitingBytes = 0;
  let sending: Promise<void> | undefined;

  /** Sends one batch at a time, which keeps the messages in order. */
  async function sendAll(): Promise<void> {
    await undefined;
    while (waiting.length > 0) {
      const batch = waiting.splice(0, BATCH);
      // A caller that subscribes and then publishes must get its message, so the subscription has to start first.
      await Promise.all(batch.map(({ key }) => feeds.get(key)?.started));
      const outcome = run(
        APPEND,
        batch.map(({ key }) => key),
        String(Math.max(1, history)),
        String(ttl),
        ...batch.map(({ json }) => json),
      );
      const isSent = await outcome.then(
        () => true,
        () => false,
      );
      // A failure also fails the queued messages. Otherwise each batch would wait a whole timeout, and the order would have a gap.
      for (const { json, settle } of isSent ? batch : [...batch, ...waiting.splice(0)]) {
        waitingBytes -= sizeOf(json);
        settle(outcome);
      }
    }
    sending = undefined;
  }

  async function read(key: string, after: string): Promise<Page> {
    const flat = (await run(READ, [key], String(LEASE), after)) as string[] | string;
    if (typeof flat === 'string') return { latest: flat };
    return flat.flatMap((id, index) => (index % 2 === 0 ? { id, json: flat[index + 1] as string } : []));
  }

  return {
    async append(topic, json) {
      if (waitingBytes > MOST_WAITING_BYTES) unavailable(new Error('Too many messages are waiting for Redis'));
      waitingBytes += sizeOf(json);
      const stored = new Promise((settle) => waiting.push({ key: prefix + topic, json, settle }));
      sending ??= sendAll();
      await stored;
    },
    follow(topic, follower) {
      const key = prefix + topic;
      const stream = {
        position: async () => (await positions([key]))[0] as string,
        read: (after: string) => read(key, after),
        connection: listener.connection,
      };
      const feed = new Feed(follower, stream, listener.subscribe(key + channelEnd).catch(unavailable));
      feeds.set(key, feed);
      return () => {
        feed.stop();
        feeds.delete(key);
        listener.unsubscribe(key + channelEnd);
      };
    },
    read: (topic, after) => read(prefix + topic, after),
    async close() {
      clearInterval(heartbeat);
      clearInterval(polling);
      await sending;
      listener.close();
      await connection.close();
    },
  };
}

/** Keeps topics in Redis 6.2 or later, where all replicas share them. It uses two connections, and needs the package `@redis/client`. */
export function redisTopics(url: string | URL, options: RedisTopicsOptions): TopicStore {
  checkOptions('redisTopics', options, ['prefix', 'ttl', 'timeout']);
  const prefix = checkPrefix('redisTopics', options?.prefix);
  const { ttl = 86_400_000, timeout = 2000 } = options;
  checkPositive('ttl', ttl);
  return { open: (history) => open(url, history, { prefix, ttl: Math.ceil(ttl), timeout }) };
}
