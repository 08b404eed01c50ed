import { HttpError, type SharedEvent } from '../http/index.ts';
import type { Subscriber } from '../reactive/index.ts';
import { Channel, type Owner } from './channel.ts';
import type { Reader, Start } from './reader.ts';
import type { OpenStore } from './store.ts';

/** All topics together may buffer this many times `maxBehindBytes`. */
const HELD_FOR_ALL = 8;
/** A socket takes 64 KiB in each turn of the event loop. A publisher that waits after this many bytes cannot outrun it. */
const BYTES_IN_A_TURN = 48 * 1024;

/** The channels of one `topics`. It delivers once for each turn of the event loop, so that a socket gets a turn's messages together. */
export class Switchboard implements Owner {
  messages = 0;
  cuts = 0;
  readonly channels = new Map<string, Channel>();
  private changed = new Set<Channel>();
  private readonly holding = new Set<Channel>();
  private turn: Promise<void> | undefined = undefined;
  private bytesThisTurn = 0;

  constructor(
    readonly store: OpenStore,
    private readonly mostBehind: number,
  ) {}

  /** A promise that the publisher must await, if this turn has reached `BYTES_IN_A_TURN`. */
  get room(): Promise<void> | undefined {
    return this.bytesThisTurn > BYTES_IN_A_TURN ? this.turn : undefined;
  }

  join(topic: string, subscriber: Subscriber<SharedEvent>, start: Start): void {
    const channel = this.channels.get(topic) ?? new Channel(topic, this);
    this.channels.set(topic, channel);
    channel.join(subscriber, start);
  }

  onChange(channel: Channel, bytes: number): void {
    this.changed.add(channel);
    this.bytesThisTurn += bytes;
    this.turn ??= new Promise((resolve) => setImmediate(() => resolve(this.deliver())));
  }

  onEmpty(channel: Channel): void {
    this.channels.delete(channel.topic);
    this.changed.delete(channel);
    this.holding.delete(channel);
  }

  completeAll(): void {
    this.deliver();
    for (const { readers } of [...this.channels.values()]) for (const reader of [...readers]) reader.end();
  }

  private deliver(): void {
    const { changed } = this;
    [this.changed, this.turn, this.bytesThisTurn] = [new Set(), undefined, 0];
    for (const channel of changed) this.deliverTo(channel, this.mostBehind);
    if (this.holding.size > HELD_FOR_ALL) this.cutSlowest();
  }

  private deliverTo(channel: Channel, mostBehind: number): void {
    channel.deliver(mostBehind, this.cut);
    if (channel.held > 0 && channel.readers.size > 0) this.holding.add(channel);
    else this.holding.delete(channel);
  }

  private isOverfull(): boolean {
    let total = 0;
    for (const { held } of this.holding) total += held;
    return total > this.mostBehind * HELD_FOR_ALL;
  }

  /** Halves the limit until the total fits. The first round only measures again, since readers may have caught up. */
  private cutSlowest(): void {
    for (let limit = this.mostBehind; this.isOverfull(); limit /= 2)
      for (const channel of [...this.holding]) this.deliverTo(channel, limit);
  }

  private readonly cut = (reader: Reader): void => {
    this.cuts++;
    reader.end({ error: new HttpError(503, 'The subscriber fell too far behind', { code: 'SLUICE_TOO_SLOW' }) });
  };
}
