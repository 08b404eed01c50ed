import { SharedEvent } from '../http/index.ts';
import { Scope, type Subscriber, type Subscription } from '../reactive/index.ts';
import { eventOf } from './message.ts';
import { type Entry, isBefore, type Page } from './store.ts';

/**
 * A place between two of a topic's live messages. It holds the message that follows it, so the last place holds none.
 * Only readers hold the older places, so a message is freed when all readers have passed it.
 */
export interface Place {
  /** The id of the message before this place. It is `undefined` until the store has given the first position. */
  id: string | undefined;
  /** The bytes of all messages up to here. */
  readonly offset: number;
  event: SharedEvent | undefined;
  next: Place | undefined;
}

/** What a reader needs of its topic. */
export interface ReaderChannel {
  read(after: string): Promise<Page>;
  remove(reader: Reader): void;
}

/** Where a subscriber begins: after an id, or else with new messages. */
export interface Start {
  readonly after: string | undefined;
  /** Called once: with the topic's position when the subscription is active, or with `undefined` if it ends before that. */
  readonly onStarted: ((position?: string) => void) | undefined;
}

/** One subscriber. It takes stored messages until it has reached the place at which it joined, and then the live ones. */
export class Reader implements Subscription {
  /** Delivers in the subscriber's async scope, so that the subscriber never sees the publisher's AsyncLocalStorage. */
  private readonly scope = new Scope();
  private demand = 0;
  private isDelivering = false;
  private isReading = false;
  /** One page of stored messages that wait for demand, in reverse order. */
  private backlog: Entry[] | undefined = undefined;
  /** The store may be ahead of this replica, so live messages up to this id have been delivered already. */
  private skipsThrough: string | undefined = undefined;
  /** The id of a reset that waits for demand. */
  private resetTo: string | undefined = undefined;
  /** The last id that the subscriber has, for as long as it is catching up. */
  private after: string | undefined;
  private onStarted: Start['onStarted'];

  constructor(
    private subscriber: Subscriber<SharedEvent> | undefined,
    private readonly channel: ReaderChannel,
    public place: Place,
    start: Start,
  ) {
    this.after = start.after;
    this.onStarted = start.onStarted;
  }

  request(count: number): void {
    this.demand += count;
    this.deliver();
  }

  cancel(): void {
    this.leave();
    this.tellStart(undefined);
  }

  end(failure?: { readonly error: unknown }): void {
    const { subscriber } = this;
    this.leave();
    this.scope.run(() => (failure ? subscriber?.onError(failure.error) : subscriber?.onComplete()));
    // This comes after the error, so that a response that waits for the start sees the failure.
    this.tellStart(undefined);
  }

  deliver(): void {
    if (this.onStarted !== undefined && this.place.id !== undefined) this.tellStart(this.place.id);
    if (this.isDelivering || (this.after === undefined && (this.demand === 0 || this.place.next === undefined))) return;
    this.scope.runInAsyncScope(this.drain, this);
  }

  private leave(): void {
    if (this.subscriber === undefined) return;
    this.subscriber = undefined;
    this.backlog = undefined;
    // Unlinks the place, or a leftover reference to this reader would keep every later message in memory.
    this.place = { id: undefined, offset: this.place.offset, event: undefined, next: undefined };
    this.channel.remove(this);
  }

  private tellStart(position: string | undefined): void {
    const { onStarted } = this;
    this.onStarted = undefined;
    if (onStarted) this.scope.run(() => onStarted(position));
  }

  private drain(): void {
    this.isDelivering = true;
    for (let event = this.take(); event !== undefined; event = this.take()) {
      this.demand--;
      this.subscriber?.onNext(event);
    }
    this.isDelivering = false;
  }

  private take(): SharedEvent | undefined {
    if (this.subscriber === undefined) return undefined;
    if (this.after !== undefined) return this.takeStored(this.after);
    while (this.demand > 0 && this.place.next !== undefined) {
      const { event } = this.place;
      const { skipsThrough } = this;
      this.place = this.place.next;
      if (event === undefined) continue;
      if (skipsThrough === undefined) return event;
      if (isBefore(skipsThrough, event.id as string)) {
        this.skipsThrough = undefined;
        return event;
      }
      if (event.event !== 'reset') continue;
      // This replica has lost messages, but the subscriber is ahead of it. Only the store knows what the subscriber missed.
      [this.after, this.skipsThrough] = [skipsThrough, undefined];
      return this.takeStored(skipsThrough);
    }
    return undefined;
  }

  private takeStored(after: string): SharedEvent | undefined {
    const { backlog, resetTo } = this;
    const { id: joinedAt } = this.place;
    if (joinedAt === undefined || this.isReading) return undefined;
    if (resetTo !== undefined || backlog?.length) {
      if (this.demand === 0) return undefined;
      const entry = backlog?.pop();
      if (entry === undefined) this.goLive(resetTo);
      else this.after = entry.id;
      return entry ? eventOf(entry) : new SharedEvent(resetTo);
    }
    // An id that is ahead of this replica counts only if the store knows it.
    if (after !== joinedAt && (backlog === undefined || isBefore(after, joinedAt)))
      return void this.read(after, joinedAt);
    this.goLive(after);
    return this.take();
  }

  private goLive(through: string | undefined): void {
    [this.skipsThrough, this.after, this.backlog, this.resetTo] = [through, undefined, undefined, undefined];
  }

  private read(after: string, joinedAt: string): void {
    this.isReading = true;
    this.channel.read(after).then(
      (page) => {
        this.isReading = false;
        if (this.subscriber === undefined) return;
        if ('latest' in page) this.resetTo = page.latest;
        // This replica has seen messages that the store has lost.
        else if (page.length === 0 && isBefore(after, joinedAt)) this.resetTo = joinedAt;
        else this.backlog = page.toReversed();
        this.deliver();
      },
      (error) => this.end({ error }),
    );
  }
}
