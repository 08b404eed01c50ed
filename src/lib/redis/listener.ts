import { requirePeer } from '../peers/index.ts';
import { type Link, openLink, type Redis, within } from './connection.ts';

export interface RedisListener {
  /** Resolves when Redis has confirmed it. The channel is subscribed to again after each reconnection. */
  subscribe(channel: string): Promise<void>;
  unsubscribe(channel: string): void;
  /** Stands for the connection while it is subscribed to all channels. Another value means that messages may have been missed. */
  connection(): object | undefined;
  /** Gives the connection up. The next check opens another. */
  reconnect(): void;
  close(): void;
}

interface ListenerEvents {
  onMessage(text: string, channel: string): void;
  /** Messages may have been missed. */
  onReconnected(): void;
}

const CHECK_EVERY = 500;

/** One connection for any number of channels. It is checked often, because listening alone shows neither silence nor a failover. */
export function listenToRedis(
  address: string | URL,
  timeout: number,
  { onMessage, onReconnected }: ListenerEvents,
): RedisListener {
  const redis = requirePeer<Redis>('@redis/client', 'redisTopics');
  const channels = new Set<string>();
  /** The client would skip a new subscription to a channel that it is still leaving. */
  const leaving = new Map<string, Promise<void>>();
  let link: Link | undefined;
  let subscribed: Link | undefined;
  let isChecking = false;

  function drop(failed: Link): void {
    if (link === failed) link = undefined;
    failed.destroy();
  }

  function subscribeOn(used: Link, names: string[]): Promise<void> {
    return within(
      timeout,
      used.client.then((client) => client.subscribe(names, onMessage)),
    ).catch((error) => {
      drop(used);
      throw error;
    });
  }

  function connected(): Link {
    if (link?.isOpen()) return link;
    if (link) drop(link);
    const opened = openLink(redis, String(address).trim(), timeout);
    link = opened;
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
    // A primary that has become a replica still answers PING. HELLO tells its role, and needs no right.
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
      const used = link;
      if (used === undefined) return;
      const left = within(
        timeout,
        used.client.then((client) => client.unsubscribe(channel)),
      )
        .catch(() => drop(used))
        .finally(() => leaving.get(channel) === left && leaving.delete(channel));
      leaving.set(channel, left);
    },
    connection: () => (subscribed === link && link?.isOpen() ? link : undefined),
    reconnect() {
      if (link) drop(link);
    },
    close() {
      clearInterval(checking);
      if (link) drop(link);
    },
  };
}
