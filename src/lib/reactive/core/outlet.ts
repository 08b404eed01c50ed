import { discard } from './discard.ts';
import { dropError } from './hooks.ts';
import type { Subscriber, Subscription } from './publisher.ts';
import { Queue } from './queue.ts';
import { inOwnContext } from './restore.ts';

/** How a sequence ended. The error is wrapped in an object, because any value can be thrown, even `undefined`. */
export type Ending = { readonly error: unknown } | 'complete';

export function signalEnding(subscriber: Subscriber<never>, ending: Ending): void {
  if (ending === 'complete') subscriber.onComplete();
  else subscriber.onError(ending.error);
}

/**
 * The downstream end of a source or operator whose values can arrive without demand, or from several places. It
 * delivers values one at a time and on demand, even under re-entrant calls. The queue has no limit of its own, so the
 * code that emits must bound `backlog`.
 */
export class Outlet<T> implements Subscription {
  /** The number of values that were requested and not yet delivered. */
  demand = 0;
  /** Whether the subscriber has cancelled, or has received completion or an error. */
  closed = false;
  protected readonly downstream: Subscriber<T>;
  private queue: Queue<T> | undefined = undefined;
  private ending: Ending | undefined = undefined;
  private delivering = false;
  private released = false;

  constructor(downstream: Subscriber<T>) {
    this.downstream = inOwnContext(downstream);
  }

  get backlog(): number {
    return this.queue === undefined ? 0 : this.queue.size;
  }

  /** Whether `emit` still accepts values. */
  get open(): boolean {
    return !this.closed && this.ending === undefined;
  }

  /** How many more values could be delivered without waiting. */
  get wanted(): number {
    return this.open ? this.demand - this.backlog : 0;
  }

  /** Sends `onSubscribe`. Returns `false` if the sequence was cancelled or ended during that call. */
  start(): boolean {
    this.downstream.onSubscribe(this);
    return this.open;
  }

  emit(value: T): void {
    if (!this.open) return this.discard(value);
    if (this.delivering || this.demand === 0 || this.backlog > 0) {
      this.queue ??= new Queue();
      this.queue.push(value);
      return;
    }
    this.delivering = true;
    this.deliver(value);
    this.delivering = false;
    if (this.backlog > 0 || this.ending !== undefined) this.drain();
  }

  /** Emits and completes in one step, so that nothing can come between the two. */
  emitLast(value: T): void {
    if (!this.open) return this.discard(value);
    if (this.delivering || this.demand === 0 || this.backlog > 0) {
      this.emit(value);
      this.end('complete');
      return;
    }
    this.ending = 'complete';
    this.delivering = true;
    this.release();
    if (this.closed) this.discard(value);
    else this.deliver(value);
    this.delivering = false;
    this.drain();
  }

  /** Ends the sequence once the backlog has been delivered. */
  end(ending: Ending): void {
    if (this.open) {
      this.ending = ending;
      this.release();
      this.drain();
    } else if (ending !== 'complete') {
      dropError(ending.error);
    }
  }

  /** Discards the backlog and fails at once. */
  fail(error: unknown): void {
    if (this.open) this.discardBacklog();
    this.end({ error });
  }

  dropOldest(): T | undefined {
    return this.backlog > 0 ? this.queue?.shift() : undefined;
  }

  request(count: number): void {
    this.demand += count;
    this.drain();
    if (this.open) this.onRequest(count);
  }

  cancel(): void {
    if (this.closed) return;
    this.closed = true;
    this.discardBacklog();
    this.release();
    if (typeof this.ending === 'object') dropError(this.ending.error);
  }

  protected onRequest(_count: number): void {}

  protected onDelivered(): void {}

  /** Called once, when the Outlet stops accepting values. A subclass cancels or closes its producer here. */
  protected onRelease(): void {}

  protected discard(value: T): void {
    discard(this.downstream.context, value);
  }

  private discardBacklog(): void {
    if (this.queue) for (const value of this.queue.takeAll()) this.discard(value);
  }

  private release(): void {
    if (this.released) return;
    this.released = true;
    this.onRelease();
  }

  protected deliver(value: T): void {
    this.demand--;
    this.downstream.onNext(value);
    if (!this.closed) this.onDelivered();
  }

  private drain(): void {
    if (this.delivering) return;
    this.delivering = true;
    while (this.demand > 0 && this.backlog > 0) this.deliver((this.queue as Queue<T>).shift());
    this.delivering = false;
    if (this.ending === undefined || this.backlog > 0 || this.closed) return;
    this.closed = true;
    signalEnding(this.downstream, this.ending);
  }
}
