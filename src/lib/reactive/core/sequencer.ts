import type { Context } from './context.ts';
import { currentLevel, subscribeInside } from './nesting.ts';
import type { Publisher, Recover, Subscriber, Subscription } from './publisher.ts';

/**
 * Feeds one subscriber from several sources in turn, and carries unmet demand over to the next source. Sources that end
 * synchronously run in a loop, so that they do not grow the stack.
 */
export class Sequencer<T> implements Subscriber<T>, Subscription {
  readonly context: Context | undefined;
  recover: Recover | undefined = undefined;
  protected cancelled = false;
  protected readonly level: number = currentLevel();
  private demand = 0;
  private current: Subscription | undefined = undefined;
  private upcoming: Publisher<T> | undefined = undefined;
  private looping = false;

  constructor(protected readonly downstream: Subscriber<T>) {
    this.context = downstream.context;
  }

  /** Starts the subscriber, and subscribes to the operator's upstream source. */
  connect(source: Publisher<T>): void {
    this.downstream.onSubscribe(this);
    this.subscribeTo(source, this.downstream.recover);
  }

  onSubscribe(subscription: Subscription): void {
    if (this.cancelled) return subscription.cancel();
    this.current = subscription;
    if (this.demand > 0) subscription.request(this.demand);
  }

  onNext(value: T): void {
    this.demand--;
    this.downstream.onNext(value);
  }

  onError(error: unknown): void {
    this.downstream.onError(error);
  }

  onComplete(): void {
    this.downstream.onComplete();
  }

  get releaseLate(): Subscriber<T>['releaseLate'] {
    return this.downstream.releaseLate;
  }

  request(count: number): void {
    this.demand += count;
    this.current?.request(count);
  }

  cancel(): void {
    this.cancelled = true;
    this.current?.cancel();
  }

  /** Forgets a source that has ended, so that it gets no requests while the next source is not yet known. */
  protected detach(): void {
    this.current = undefined;
  }

  protected switchTo(source: Publisher<T>, recover?: Recover): void {
    if (!this.cancelled) this.subscribeTo(source, recover);
  }

  /**
   * Subscribes even after cancellation, and then cancels at once. Use it for a source that a callback has just created,
   * which may hold a resource, or a promise whose rejection must be reported.
   */
  protected subscribeTo(source: Publisher<T>, recover?: Recover): void {
    this.current = undefined;
    this.upcoming = source;
    this.recover = recover;
    if (this.looping) return;
    this.looping = true;
    while (this.upcoming !== undefined) {
      const next: Publisher<T> = this.upcoming;
      this.upcoming = undefined;
      subscribeInside(this.level, next, this);
    }
    this.looping = false;
  }
}
