import { hash, randomBytes } from 'node:crypto';
import { HttpError } from '../http/index.ts';
import type { Logger } from '../logging/index.ts';
import { SluiceError } from '../reactive/index.ts';
import type { Settings } from './options.ts';
import {
  applied,
  type Changes,
  checkSize,
  decode,
  encode,
  type SessionRecord,
  type StoredRecord,
  type Values,
} from './record.ts';

/** Sessions by id. A session that another request has ended stays ended: only `create` adds a key, and it picks the id. */
export interface Repository {
  load(id: string, logger: Logger): Promise<StoredRecord | undefined>;
  /** Gives the new id. */
  create(values: Values): Promise<string>;
  /** Applies the changes on top of whatever other requests have saved since `loaded`. */
  update(id: string, loaded: StoredRecord, changes: Changes): Promise<void>;
  /** Gives the values that the session had, if it was still alive. */
  remove(id: string): Promise<Values | undefined>;
}

const ID = /^[\w-]{43}$/;
const WRITE_ATTEMPTS = 32;

export function repositoryOf({ store, cookieName = 'session', idleTimeout, maxAge, maxBytes }: Settings): Repository {
  // Keys are hashes, so a stolen store reveals no ids. The cookie's name is hashed too, so an id works for one cookie only.
  const keyOf = (id: string): string => hash('sha256', `${cookieName}=${id}`, 'base64url');
  const ageLeft = ({ created }: SessionRecord): number => created + maxAge - Date.now();
  const ttlOf = (record: SessionRecord): number => Math.max(1, Math.min(idleTimeout, ageLeft(record)));

  function alive(text: string | undefined, logger?: Logger): StoredRecord | undefined {
    if (text === undefined) return undefined;
    const record = decode(text);
    if (!record) logger?.warn({ code: 'SLUICE_SESSION_UNREADABLE' }, 'ignored a session in an unknown format');
    return record && ageLeft(record) > 0 ? record : undefined;
  }

  return {
    async load(id, logger) {
      if (!ID.test(id)) return undefined;
      const key = keyOf(id);
      const stored = alive(await store.read(key), logger);
      if (stored) await store.touch(key, ttlOf(stored));
      return stored;
    },

    async create(values) {
      const id = randomBytes(32).toString('base64url');
      const record = { created: Date.now(), values };
      if (await store.write(keyOf(id), encode(record), ttlOf(record), undefined)) return id;
      throw new SluiceError('SLUICE_SESSION_NOT_SAVED', 'The store refused a new session; its write must return true');
    },

    async update(id, loaded, changes) {
      const key = keyOf(id);
      let current: StoredRecord | undefined = loaded;
      for (let attempt = 0; attempt < WRITE_ATTEMPTS; attempt++) {
        const values = applied(current.values, changes);
        const text = encode({ created: current.created, values });
        // A session from before `maxBytes` was lowered may still shrink.
        if (text.length > current.text.length) checkSize(values, maxBytes);
        if (await store.write(key, text, ttlOf(current), current.text)) return;
        current = alive(await store.read(key));
        if (current === undefined) return;
      }
      throw new HttpError(409, 'Too many requests are changing this session at once; try again', {
        code: 'SLUICE_SESSION_CONFLICT',
      });
    },

    remove: async (id) => (ID.test(id) ? alive(await store.take(keyOf(id)))?.values : undefined),
  };
}
