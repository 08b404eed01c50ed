import { SharedEvent } from '../http/index.ts';
import type { Subscriber } from '../reactive/index.ts';
import { eventOf } from './message.ts';
import { type Place, Reader, type ReaderChannel, type Start } from './reader.ts';
import { type Entry, type Follower, isId, type OpenStore, type Page, sizeOf } from './store.ts';

/** What a channel needs from the Switchboard. */
export interface Owner {
  readonly store: OpenStore;
  /** Schedules a delivery. `bytes` is the size of the new message, or 0. */
  onChange(channel: Channel, bytes: number): void;
  onEmpty(channel: Channel): void;
}

/** A topic that has subscribers in this process. It holds each live message once, for all of them. */
export class Channel implements Follower, ReaderChannel {
  readonly readers = new Set<Reader>();
  /** The bytes that the channel buffered for its slowest reader after the last delivery. */
  held = 0;
  private last: Place = { id: undefined, offset: 0, event: undefined, next: undefined };
  private isClosed = false;
  private stopFollowing: (() => void) | undefined = undefined;

  constructor(
    readonly topic: string,
    private readonly owner: Owner,
  ) {}

  join(subscriber: Subscriber<SharedEvent>, start: Start): void {
    const reader = new Reader(subscriber, this, this.last, start);
    this.readers.add(reader);
    this.stopFollowing ??= this.owner.store.follow(this.topic, this);
    subscriber.onSubscribe(reader);
    reader.deliver();
  }

  remove(reader: Reader): void {
    this.readers.delete(reader);
    if (this.readers.size > 0) return void (this.held > 0 && this.owner.onChange(this, 0));
    this.close();
  }

  async read(after: string): Promise<Page> {
    // No message has the id 0-0, so the store answers with its latest position.
    return this.owner.store.read(this.topic, isId(after) ? after : '0-0');
  }

  start(id: string): void {
    this.last.id = id;
    this.owner.onChange(this, 0);
  }

  add(entry: Entry): void {
    this.append(entry.id, eventOf(entry), sizeOf(entry.json));
  }

  move(id: string): void {
    this.append(id, undefined, sizeOf(''));
  }

  reset(id: string): void {
    this.append(id, new SharedEvent(id), sizeOf(''));
  }

  fail(error: unknown): void {
    // The channel closes first, so that a subscriber that retries at once gets a new channel.
    this.close();
    for (const reader of [...this.readers]) reader.end({ error });
  }

  /** Delivers up to each reader's demand, and cuts the readers that are still more than `mostBehind` bytes behind. */
  deliver(mostBehind: number, cut: (reader: Reader) => void): void {
    let held = 0;
    for (const reader of this.readers) {
      reader.deliver();
      const behind = this.last.offset - reader.place.offset;
      if (behind === 0 || !this.readers.has(reader)) continue;
      if (behind > mostBehind) cut(reader);
      else held = Math.max(held, behind);
    }
    this.held = held;
  }

  private close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.stopFollowing?.();
    this.owner.onEmpty(this);
  }

  private append(id: string, event: SharedEvent | undefined, bytes: number): void {
    const place = { id, offset: this.last.offset + bytes, event: undefined, next: undefined };
    this.last.event = event;
    this.last.next = place;
    this.last = place;
    this.owner.onChange(this, bytes);
  }
}
