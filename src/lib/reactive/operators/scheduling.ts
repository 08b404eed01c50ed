import { discardAll } from '../core/discard.ts';
import { checkCount } from '../core/errors.ts';
import { dropError } from '../core/hooks.ts';
import { currentLevel, subscribeInside } from '../core/nesting.ts';
import type { Ending } from '../core/outlet.ts';
import type { Disposable, Publisher, Subscriber } from '../core/publisher.ts';
import { Queue } from '../core/queue.ts';
import type { Scheduler } from '../core/schedulers.ts';
import { Stage } from '../core/stage.ts';
import { cancelUnstartedUnlessKept } from '../core/unstarted.ts';

/** An operator that does its work in scheduled turns, with at most one turn pending. */
abstract class Scheduled<T> extends Stage<T> {
  private pending: Disposable | undefined = undefined;
  private state: 'idle' | 'scheduled' | 'running' = 'idle';
  private runAgain = false;
  private waking = false;

  constructor(
    downstream: Subscriber<T>,
    private readonly scheduler: Scheduler,
  ) {
    super(downstream);
  }

  protected abstract turn(): void;

  protected wake(): void {
    this.runAgain = this.state !== 'scheduled';
    if (this.waking) return;
    this.waking = true;
    // A loop, because an immediate scheduler runs the turn before it returns.
    while (this.runAgain && this.state === 'idle' && this.open) {
      this.runAgain = false;
      this.state = 'scheduled';
      this.pending = this.scheduler.schedule(() => this.run());
    }
    this.waking = false;
  }

  protected override onRelease(): void {
    super.onRelease();
    this.pending?.dispose();
  }

  private run(): void {
    this.state = 'running';
    this.turn();
    this.state = 'idle';
    if (this.runAgain) this.wake();
  }
}

/**
 * A turn delivers only the values that had arrived when it began, so that an endless source cannot block the thread.
 */
class PublishingOn<T> extends Scheduled<T> {
  private readonly arrived = new Queue<T>();
  private sourceEnding: Ending | undefined = undefined;

  constructor(
    downstream: Subscriber<T>,
    scheduler: Scheduler,
    private readonly prefetch: number,
  ) {
    super(downstream, scheduler);
  }

  override cancel(): void {
    if (this.open && typeof this.sourceEnding === 'object') dropError(this.sourceEnding.error);
    super.cancel();
  }

  protected onValue(value: T): void {
    this.arrived.push(value);
    this.wake();
  }

  protected override onSourceEnd(ending: Ending): void {
    if (!this.open) return this.end(ending);
    this.sourceEnding = ending;
    this.wake();
  }

  protected override onRequest(): void {
    if (this.arrived.size > 0) this.wake();
  }

  protected override onRelease(): void {
    super.onRelease();
    discardAll(this.downstream.context, this.arrived.takeAll());
  }

  protected turn(): void {
    for (let left = this.arrived.size; left > 0 && this.wanted > 0; left--) {
      this.emit(this.arrived.shift());
      this.source.consumed(this.prefetch);
    }
    if (this.open && this.arrived.size === 0 && this.sourceEnding !== undefined) this.end(this.sourceEnding);
  }
}

export function publishOn<T>(source: Publisher<T>, scheduler: Scheduler, prefetch: number): Publisher<T> {
  checkCount('prefetch', prefetch);
  return { subscribe: (subscriber) => new PublishingOn(subscriber, scheduler, prefetch).connect(source, prefetch) };
}

class SubscribingOn<T> extends Scheduled<T> {
  private readonly level = currentLevel();
  private unsent = 0;
  private unsubscribed: Publisher<T> | undefined = undefined;

  override connect(publisher: Publisher<T>): void {
    if (!this.start()) return cancelUnstartedUnlessKept(publisher, this.downstream.context);
    this.unsubscribed = publisher;
    this.wake();
  }

  protected onValue(value: T): void {
    this.emit(value);
  }

  protected override onRequest(count: number): void {
    this.unsent += count;
    this.wake();
  }

  protected turn(): void {
    const { unsent, unsubscribed } = this;
    this.unsent = 0;
    this.unsubscribed = undefined;
    if (unsent > 0) this.source.request(unsent);
    if (unsubscribed) subscribeInside(this.level, unsubscribed, this.source);
  }

  protected override onRelease(): void {
    super.onRelease();
    if (this.unsubscribed) cancelUnstartedUnlessKept(this.unsubscribed, this.downstream.context);
  }
}

export function subscribeOn<T>(source: Publisher<T>, scheduler: Scheduler): Publisher<T> {
  return { subscribe: (subscriber) => new SubscribingOn(subscriber, scheduler).connect(source) };
}
