/** A message as it is stored. Ids are two numbers with a dash, and rise within a topic. */
export interface Entry {
  readonly id: string;
  readonly json: string;
}

/** Receives one topic's messages, in order and with no gap. */
export interface Follower {
  /** Called first, with the position at which the messages begin. */
  start(id: string): void;
  add(entry: Entry): void;
  /** The position has a new id, and no message is lost. */
  move(id: string): void;
  /** Some messages are lost. Delivery continues with the messages after `id`. */
  reset(id: string): void;
  /** Called instead of `start` if the topic cannot be followed. */
  fail(error: unknown): void;
}

/** The first messages after an id. If that id is too old or unknown, it is the topic's latest position instead. */
export type Page = readonly Entry[] | { readonly latest: string };

/** A page ends with the message that takes it above this many bytes. */
export const PAGE_BYTES: number = 256 * 1024;

export interface OpenStore {
  append(topic: string, json: string): Promise<void> | undefined;
  /** A topic has one follower at a time. Returns a function that removes the follower. */
  follow(topic: string, follower: Follower): () => void;
  read(topic: string, after: string): Promise<Page>;
  close(): Promise<void>;
}

/** Stores the messages of `topics`. Create a store with `redisTopics`. */
export interface TopicStore {
  /** @internal */
  open(history: number): OpenStore;
}

export const isId = (text: string): boolean => /^\d{1,15}-\d{1,15}$/.test(text);

export function isBefore(one: string, other: string): boolean {
  const [[a = 0, b = 0], [c = 0, d = 0]] = [one.split('-').map(Number), other.split('-').map(Number)];
  return a < c || (a === c && b < d);
}

/** The estimated memory of a message, for the limits: its text and the objects that hold it. */
export const sizeOf = (json: string): number => Buffer.byteLength(json) + 200;
