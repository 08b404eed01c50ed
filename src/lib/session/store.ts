/** Keeps opaque text under keys, each for `ttl` whole milliseconds. Every method must be atomic. */
export interface SessionStore {
  /** The record, unless there is none or it has expired. */
  read(key: string): Promise<string | undefined>;
  /** Writes only if the key now holds `expected`, where `undefined` is nothing, and says whether it did. */
  write(key: string, record: string, ttl: number, expected: string | undefined): Promise<boolean>;
  /** Gives a record a new time to live. It never creates one. */
  touch(key: string, ttl: number): Promise<void>;
  /** Removes a record, and gives what it held. */
  take(key: string): Promise<string | undefined>;
}
