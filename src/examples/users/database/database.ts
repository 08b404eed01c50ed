import type { Flux, Single } from '../../../lib/index.ts';

/** The channel that `pg_notify` is listened to on. */
export const CHANNEL = 'changes';

/** PostgreSQL, on a server or embedded. Each statement is its own transaction. */
export interface Database {
  query<Row>(sql: string, parameters?: readonly unknown[]): Single<Row[]>;
  /** The payloads sent to `CHANNEL` by any process. `undefined` says that some may have been missed. */
  readonly notifications: Flux<string | undefined>;
  close(): Promise<void>;
}
