import { requirePeer } from '../peers/index.ts';
import { openSocket, type Redis, type RedisSocket, within } from './connection.ts';

export interface RedisListener {
  /** Resolves when Redis has confirmed the subscription. The channel is subscribed to again after each reconnection. */
  subscribe(channel: string): Promise<void>;
  unsubscribe(channel: string): void;
  /** Identifies the connection while it is subscribed to all channels. If the value changes, messages may have been missed. */
  connection(): object | undefined;
  /** Drops the connection. The next health check opens a new connection. */
  reconnect(): void;
  close(): void;
}

interface ListenerEvents {
  onMessage(text: string, channel: string): void;
  /** Called after a reconnection, when messages may have been missed. */
  onReconnected(): void;
}

const CHECK_EVERY = 500;

/** One connection for any number of channels. It is polled, because a subscriber notices neither a dead server nor a failover. */
export function listenToRedis(
  address: string | URL,
  timeout: number,
  { onMessage, onReconnected }: ListenerEvents,
): RedisListener {
  const redis = requirePeer<Redis>('@redis/client', 'redisTopics');
  const channels = new Set<string>();
  /** The client would skip a new subscription to a channel that it is still leaving. */
  const leaving = new Map<string, Promise<void>>();
  let current: RedisSocket | undefined;
  let subscribed: RedisSocket | undefined;
  let isChecking = false;

  function drop(failed: RedisSocket): void {
    if (current === failed) current = undefined;
    failed.destroy();
  }

  function subscribeOn(used: RedisSocket, names: string[]): Promise<void> {
    return within(
      timeout,
      used.client.then((client) => client.subscribe(names, onMessage)),
    ).catch((error) => {
      drop(used);
      throw error;
    });
  }

  function connected(): RedisSocket {
    if (current?.isOpen()) return current;
    if (current) drop(current);
    const opened = openSocket(redis, String(address).trim(), timeout);
    current = opened;
    const onSubscribed = (): void => {
      subscribed = opened;
      onReconnected();
    };
    if (channels.size === 0) subscribed = opened;
    else subscribeOn(opened, [...channels]).then(onSubscribed, () => {});
    return opened;
  }

  const checking = setInterval(async () => {
    if (isChecking || channels.size === 0) return;
    isChecking = true;
    const used = connected();
    // A primary that has become a replica still answers PING. HELLO tells its role, and needs no ACL permission.
    const hello = await within(timeout, used.send(['HELLO'])).catch(() => undefined);
    if ((hello as { readonly role?: string } | undefined)?.role !== 'master') drop(used);
    isChecking = false;
  }, CHECK_EVERY).unref();

  return {
    async subscribe(channel) {
      const used = connected();
      channels.add(channel);
      await leaving.get(channel);
      if (channels.has(channel)) await subscribeOn(used, [channel]);
    },
    unsubscribe(channel) {
      channels.delete(channel);
      const used = current;
      if (used === undefined) return;
      const left = within(
        timeout,
        used.client.then((client) => client.unsubscribe(channel)),
      )
        .catch(() => drop(used))
        .finally(() => leaving.get(channel) === left && leaving.delete(channel));
      leaving.set(channel, left);
    },
    connection: () => (subscribed === current && current?.isOpen() ? current : undefined),
    reconnect() {
      if (current) drop(current);
    },
    close() {
      clearInterval(checking);
      if (current) drop(current);
    },
  };
}
