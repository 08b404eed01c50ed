import { discardAll } from '../core/discard.ts';
import { checkCount } from '../core/errors.ts';
import { Inlet, SMALL_PREFETCH } from '../core/inlet.ts';
import { currentLevel, subscribeInside } from '../core/nesting.ts';
import type { Ending } from '../core/outlet.ts';
import type { Publisher, Subscriber } from '../core/publisher.ts';
import { Queue } from '../core/queue.ts';
import { skipOrFail } from '../core/relay.ts';
import { Stage } from '../core/stage.ts';
import { cancelUnstartedUnlessKept } from '../core/unstarted.ts';
import { attemptOnValue } from '../sources/defer.ts';
import { range } from '../sources/range.ts';
import { Just } from '../sources/scalar.ts';
import { withRecover } from './fallback.ts';

class Inner<T, R> extends Inlet<R> {
  /** The number of values that were received and not yet delivered. */
  undelivered = 0;
  complete = false;
  /** In `flatMapSequential`, the values that wait for earlier inner publishers to complete. */
  held: Queue<R> | undefined = undefined;

  constructor(
    private readonly parent: Merging<T, R>,
    readonly origin: T,
  ) {
    super(parent.context, undefined);
  }

  onNext(value: R): void {
    this.undelivered++;
    this.parent.onInnerValue(this, value);
  }

  protected onEnd(ending: Ending): void {
    this.parent.onInnerEnd(this, ending);
  }
}

/**
 * An inner publisher keeps its concurrency slot until its last value is delivered, so the backlog is at most
 * concurrency × prefetch.
 */
class Merging<T, R> extends Stage<T, R> {
  readonly context: Subscriber<R>['context'] = this.downstream.context;
  private readonly running = new Set<Inner<T, R>>();
  /** The Inner that produced each value in the backlog. `undefined` for the value of a `Just`, which needs no Inner. */
  protected readonly owners: Queue<Inner<T, R> | undefined> = new Queue();
  private readonly level = currentLevel();
  private slotsInUse = 0;
  private sourceComplete = false;

  constructor(
    downstream: Subscriber<R>,
    private readonly mapper: (value: T) => Publisher<R>,
  ) {
    super(downstream);
  }

  onInnerValue(inner: Inner<T, R> | undefined, value: R): void {
    if (!this.open) return this.discard(value);
    this.owners.push(inner);
    this.emit(value);
  }

  onInnerEnd(inner: Inner<T, R>, ending: Ending): void {
    this.running.delete(inner);
    if (ending === 'complete') return this.onInnerComplete(inner);
    skipOrFail(
      this.downstream.recover,
      ending.error,
      inner.origin,
      () => this.onInnerComplete(inner),
      (error) => this.fail(error),
    );
  }

  protected onValue(value: T): void {
    this.slotsInUse++;
    this.flatten(value, attemptOnValue(this.mapper, value, this.context));
  }

  protected flatten(value: T, publisher: Publisher<R>): void {
    if (publisher instanceof Just) this.onInnerValue(undefined, publisher.value);
    else this.run(new Inner(this, value), publisher);
  }

  protected run(inner: Inner<T, R>, publisher: Publisher<R>): void {
    if (this.open) this.running.add(inner);
    else inner.cancel();
    inner.request(SMALL_PREFETCH);
    subscribeInside(this.level, publisher, inner);
  }

  protected onInnerComplete(inner: Inner<T, R>): void {
    inner.complete = true;
    if (inner.undelivered === 0) this.freeSlot();
  }

  protected override onSourceEnd(ending: Ending): void {
    if (ending !== 'complete') return this.fail(ending.error);
    this.sourceComplete = true;
    if (this.slotsInUse === 0) this.end(ending);
  }

  protected override onDelivered(): void {
    const owner = this.owners.shift();
    if (owner === undefined || (--owner.undelivered === 0 && owner.complete)) this.freeSlot();
    else owner.consumed(SMALL_PREFETCH);
  }

  protected override onRelease(): void {
    super.onRelease();
    for (const inner of this.running) inner.cancel();
    this.running.clear();
  }

  protected freeSlot(): void {
    this.slotsInUse--;
    if (!this.sourceComplete) this.source.request(1);
    else if (this.slotsInUse === 0) this.end('complete');
  }
}

class OrderedMerging<T, R> extends Merging<T, R> {
  private readonly order = new Queue<Inner<T, R>>();
  private advancing = false;

  override onInnerValue(inner: Inner<T, R>, value: R): void {
    if (!this.open) return this.discard(value);
    inner.held ??= new Queue();
    inner.held.push(value);
    this.advance();
  }

  protected override flatten(value: T, publisher: Publisher<R>): void {
    const inner = new Inner(this, value);
    this.order.push(inner);
    this.run(inner, publisher);
  }

  protected override onInnerComplete(inner: Inner<T, R>): void {
    inner.complete = true;
    this.advance();
  }

  protected override onDelivered(): void {
    const owner = this.owners.shift() as Inner<T, R>;
    owner.undelivered--;
    owner.consumed(SMALL_PREFETCH);
    this.advance();
  }

  protected override onRelease(): void {
    super.onRelease();
    for (const { held } of this.order.toArray()) discardAll(this.context, held?.takeAll() ?? []);
  }

  private advance(): void {
    if (this.advancing) return;
    this.advancing = true;
    while (this.order.size > 0 && this.open) {
      const first = this.order.peek();
      if (first.held !== undefined && first.held.size > 0) {
        super.onInnerValue(first, first.held.shift());
      } else if (first.complete && first.undelivered === 0) {
        this.order.shift();
        this.freeSlot();
      } else {
        break;
      }
    }
    this.advancing = false;
  }
}

export function flatMap<T, R>(
  source: Publisher<T>,
  mapper: (value: T) => Publisher<R>,
  concurrency: number,
): Publisher<R> {
  checkCount('concurrency', concurrency);
  return { subscribe: (subscriber) => new Merging(subscriber, mapper).connect(source, concurrency) };
}

export function flatMapSequential<T, R>(
  source: Publisher<T>,
  mapper: (value: T) => Publisher<R>,
  concurrency: number,
): Publisher<R> {
  checkCount('concurrency', concurrency);
  return { subscribe: (subscriber) => new OrderedMerging(subscriber, mapper).connect(source, concurrency) };
}

/** `own` is the source on which the operator was called, if any. `onErrorContinue` applies only to that source. */
export function merge<T>(sources: readonly Publisher<T>[], own?: Publisher<T>): Publisher<T> {
  return {
    subscribe(subscriber: Subscriber<T>): void {
      let reached = 0;
      // `onErrorContinue` must not skip a whole source that fails, so only `own` gets the `recover` function.
      const reach = (): Publisher<T> => {
        const source = sources[reached++] as Publisher<T>;
        return source === own ? withRecover(source, subscriber.recover) : source;
      };
      const merged = flatMap(range(0, sources.length), reach, Infinity);
      withRecover(merged, undefined).subscribe(subscriber);
      while (reached < sources.length)
        cancelUnstartedUnlessKept(sources[reached++] as Publisher<T>, subscriber.context);
    },
  };
}
