import { checkOptions } from '../reactive/index.ts';
import { checkPositive } from '../support/index.ts';
import type { SessionStore } from './store.ts';

/** Options for `memoryStore`. */
export interface MemoryStoreOptions {
  /** The maximum number of sessions. Above it, sessions that never came back are dropped first. 10,000 by default. */
  readonly maxSessions?: number | undefined;
}

interface Entry {
  readonly record: string;
  readonly expires: number;
}

/** In order of last use, so that expired entries can be removed from the front with no timer. */
type Entries = Map<string, Entry>;

/** New sessions keep this share of a full store. Otherwise a new session would be dropped before its browser could return. */
const NEW_SHARE = 0.1;

function dropOldest(entries: Entries, isDue: (entry: Entry) => boolean): void {
  for (const [key, entry] of entries) {
    if (!isDue(entry)) return;
    entries.delete(key);
  }
}

/**
 * Keeps sessions in this thread's memory. The sessions are lost when the thread ends, and other replicas cannot see
 * them.
 *
 * A full store first drops sessions whose browser never came back. If those are only a tenth of the store, it
 * drops the least recently used of the others.
 */
export function memoryStore(options: MemoryStoreOptions = {}): SessionStore {
  checkOptions('memoryStore', options, ['maxSessions']);
  const maxSessions = checkPositive('maxSessions', options.maxSessions ?? 10_000);
  const reservedForNew = Math.ceil(maxSessions * NEW_SHARE);
  const fresh: Entries = new Map();
  const returned: Entries = new Map();
  const isOverfull = (): boolean => fresh.size + returned.size > maxSessions;

  function remove(key: string): void {
    fresh.delete(key);
    returned.delete(key);
  }

  function find(key: string): string | undefined {
    const entry = returned.get(key) ?? fresh.get(key);
    if (entry && entry.expires > Date.now()) return entry.record;
    remove(key);
    return undefined;
  }

  function keep(entries: Entries, key: string, record: string, ttl: number): void {
    const now = Date.now();
    remove(key);
    entries.set(key, { record, expires: now + ttl });
    dropOldest(returned, ({ expires }) => expires <= now);
    dropOldest(fresh, ({ expires }) => expires <= now || (isOverfull() && fresh.size > reservedForNew));
    dropOldest(returned, isOverfull);
  }

  return {
    read: async (key) => find(key),
    async write(key, record, ttl, expected) {
      if (find(key) !== expected) return false;
      keep(expected === undefined ? fresh : returned, key, record, ttl);
      return true;
    },
    async touch(key, ttl) {
      const record = find(key);
      if (record !== undefined) keep(returned, key, record, ttl);
    },
    async take(key) {
      const record = find(key);
      remove(key);
      return record;
    },
  };
}
