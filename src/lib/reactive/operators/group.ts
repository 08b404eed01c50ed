import { discard, discardAll } from '../core/discard.ts';
import { checkCount, SluiceError } from '../core/errors.ts';
import { dropUnlessAborted } from '../core/hooks.ts';
import { type Listener, sourceListener } from '../core/inlet.ts';
import { type Ending, Outlet } from '../core/outlet.ts';
import type { Disposable, Publisher, Subscriber } from '../core/publisher.ts';
import { Queue } from '../core/queue.ts';
import { skipOrFail } from '../core/relay.ts';
import { currentClock, setTimer } from '../core/schedulers.ts';
import { perSubscriber } from '../sources/defer.ts';
import { failed } from '../sources/scalar.ts';
import { immediateKey } from './immediate.ts';

const TOO_MANY_GROUPS =
  'There are more groups than are read at once; raise the concurrency of flatMap above the number of groups';

/**
 * The kinds of stall, with the milliseconds after which each fails the chain. A stall that may still end gets more
 * time.
 */
const STALLS = {
  /** Subscribed groups get no values, because groups that have not been emitted yet fill the whole buffer. */
  starved: { timeout: 100, advice: TOO_MANY_GROUPS },
  /** Like `starved`, but part of the buffer belongs to a subscribed group that has no demand. */
  blocked: { timeout: 1000, advice: TOO_MANY_GROUPS },
  unread: {
    timeout: 10_000,
    advice: 'A group or window was never subscribed to; read each one, or cancel it with take(1)',
  },
};

class GroupOutlet<T> extends Outlet<T> {
  constructor(
    downstream: Subscriber<T>,
    private readonly group: Group<T>,
  ) {
    super(downstream);
  }

  override cancel(): void {
    super.cancel();
    this.group.drop();
  }

  protected override onDelivered(): void {
    this.group.free(1);
  }
}

/** The values of one key, for one subscriber. */
class Group<T> implements Publisher<T> {
  /** The number of values that were added and not yet delivered. */
  held = 0;
  /** The number of values that have had this group's key. */
  size = 0;
  outlet: GroupOutlet<T> | undefined = undefined;
  isHandedOver = false;
  isDropped = false;
  private readonly early = new Queue<T>();
  private ending: Ending | undefined = undefined;

  constructor(
    readonly key: unknown,
    private readonly owner: Grouping<T, unknown>,
  ) {}

  subscribe(subscriber: Subscriber<T>): void {
    if (this.outlet) {
      const message = 'A group or window takes one subscriber; share() it for more';
      return failed(new SluiceError('SLUICE_ALREADY_SUBSCRIBED', message)).subscribe(subscriber);
    }
    const outlet = new GroupOutlet(subscriber, this);
    this.outlet = outlet;
    for (const value of this.early.takeAll()) outlet.emit(value);
    this.owner.onRead(this);
    outlet.start();
    if (this.ending && outlet.open) outlet.end(this.ending);
  }

  add(value: T): void {
    this.held++;
    if (this.outlet) this.outlet.emit(value);
    else this.early.push(value);
  }

  end(ending: Ending): void {
    this.ending = ending;
    if (this.outlet?.open) this.outlet.end(ending);
  }

  free(count: number): void {
    this.held -= count;
    this.owner.replenish(count);
  }

  drop(): void {
    if (this.isDropped) return;
    this.isDropped = true;
    discardAll(this.owner.context, this.early.takeAll());
    this.owner.onDropped(this);
    const { held, owner } = this;
    // A cancelled consumer cancels its groups one by one. The request is deferred, so that the source does not emit in
    // between.
    if (owner.closed) queueMicrotask(() => this.free(held));
    else this.free(held);
  }
}

interface GroupingOptions<T, G> {
  readonly keyOf: (value: T) => unknown;
  /**
   * The number of values after which a group completes. A cancelled group of finite size keeps its key until then, so
   * that the rest of its values are discarded.
   */
  readonly size: number;
  readonly prefetch: number;
  readonly wrap: (values: Publisher<T>, key: unknown) => G;
}

/**
 * All groups together buffer at most `prefetch` values. The source runs as long as the consumer of the groups, or any
 * group, still wants values.
 */
class Grouping<T, G> extends Outlet<G> {
  readonly context: Subscriber<G>['context'] = this.downstream.context;
  readonly source: Listener<T> = sourceListener(this.downstream, this.onValue.bind(this), this.finish.bind(this));
  private readonly clock = currentClock();
  /** The groups that can get more values. */
  private readonly growing = new Map<unknown, Group<T>>();
  private readonly unread = new Set<Group<T>>();
  private readonly undelivered = new Queue<Group<T>>();
  private held = 0;
  /**
   * The number of groups that were cancelled since the consumer's last request. The consumer will probably request
   * replacements.
   */
  private vacated = 0;
  private isFinished = false;
  private stallTimer: Disposable | undefined = undefined;

  constructor(
    downstream: Subscriber<G>,
    private readonly options: GroupingOptions<T, G>,
  ) {
    super(downstream);
  }

  replenish(count: number): void {
    this.held -= count;
    if (count > 0) this.source.request(count);
    this.watchForStall();
  }

  onRead(group: Group<T>): void {
    this.unread.delete(group);
    this.watchForStall();
  }

  onDropped(group: Group<T>): void {
    this.unread.delete(group);
    if (group.isHandedOver) this.vacated++;
    const keepsKey = this.options.size !== Infinity && !this.closed;
    if (!keepsKey && this.growing.get(group.key) === group) this.growing.delete(group.key);
    this.finishIfUnused();
  }

  override cancel(): void {
    super.cancel();
    for (const group of this.undelivered.takeAll()) if (!group.isHandedOver) group.drop();
    for (const group of this.growing.values()) if (group.isDropped) this.growing.delete(group.key);
    this.finishIfUnused();
  }

  override request(count: number): void {
    this.vacated = Math.max(0, this.vacated - count);
    super.request(count);
    this.watchForStall();
  }

  protected override deliver(wrapped: G): void {
    this.undelivered.shift().isHandedOver = true;
    super.deliver(wrapped);
  }

  /** Discards nothing, because `Group.drop` discards the group's values. */
  protected override discard(): void {}

  private onValue(value: T): void {
    let key: unknown;
    try {
      key = immediateKey(this.options.keyOf(value), value, 'The key function of groupBy');
    } catch (error) {
      discard(this.context, value);
      return skipOrFail(
        this.downstream.recover,
        error,
        value,
        () => this.source.request(1),
        (fatal) => this.finish({ error: fatal }),
      );
    }
    const known = this.growing.get(key);
    const group = known ?? new Group(key, this as Grouping<T, unknown>);
    const isWanted = known ? !known.isDropped : this.open;
    const isLast = ++group.size === this.options.size;
    if (isLast) this.growing.delete(key);
    else if (isWanted) this.growing.set(key, group);
    if (!isWanted) {
      discard(this.context, value);
      return this.source.request(1);
    }
    this.held++;
    group.add(value);
    if (isLast) group.end('complete');
    if (!known) this.announce(group);
    this.finishIfUnused();
    this.watchForStall();
  }

  private announce(group: Group<T>): void {
    this.unread.add(group);
    this.undelivered.push(group);
    this.emit(this.options.wrap(group, group.key));
  }

  private finishIfUnused(): void {
    if (this.closed && this.growing.size === 0) this.finish('complete');
  }

  /**
   * An error goes to the consumer before the groups. The consumer then cancels its groups, and so gets the error only
   * once.
   */
  private finish(ending: Ending): void {
    if (this.isFinished) return ending === 'complete' ? undefined : dropUnlessAborted(ending.error);
    this.isFinished = true;
    this.source.cancel();
    this.stallTimer?.dispose();
    if (ending === 'complete') this.end(ending);
    else if (this.open) {
      for (const group of this.undelivered.takeAll()) group.drop();
      this.fail(ending.error);
    }
    for (const group of [...this.growing.values()]) group.end(ending);
  }

  /**
   * Returns the kind of stall, if the buffer is full and a group has no subscriber. A slow subscriber alone is not a
   * stall.
   */
  private stall(): (typeof STALLS)[keyof typeof STALLS] | undefined {
    if (this.isFinished || this.held < this.options.prefetch || this.unread.size === 0) return undefined;
    const unread = [...this.unread];
    const isAllUnread = unread.reduce((sum, { held }) => sum + held, 0) === this.held;
    if (unread.some(({ isHandedOver }) => isHandedOver)) return isAllUnread ? STALLS.unread : undefined;
    if (this.vacated > 0 || ![...this.growing.values()].some(({ outlet, held }) => outlet?.open && held === 0))
      return undefined;
    return isAllUnread ? STALLS.starved : STALLS.blocked;
  }

  private watchForStall(): void {
    this.stallTimer?.dispose();
    const stall = this.stall();
    if (stall === undefined) return;
    const fail = (): void => this.finish({ error: new SluiceError('SLUICE_GROUPS_STALLED', stall.advice) });
    this.stallTimer = setTimer(this.clock, fail, stall.timeout);
  }
}

function grouped<T, G>(source: Publisher<T>, options: GroupingOptions<T, G>): Publisher<G> {
  return {
    subscribe(subscriber: Subscriber<G>): void {
      const grouping = new Grouping(subscriber, options);
      grouping.source.request(options.prefetch);
      grouping.start();
      source.subscribe(grouping.source);
    },
  };
}

export function groupBy<T, G>(
  source: Publisher<T>,
  keyOf: GroupingOptions<T, G>['keyOf'],
  prefetch: number,
  wrap: GroupingOptions<T, G>['wrap'],
): Publisher<G> {
  return grouped(source, { keyOf, size: Infinity, prefetch: checkCount('prefetch', prefetch), wrap });
}

export function window<T, G>(
  source: Publisher<T>,
  size: number,
  prefetch: number,
  wrap: GroupingOptions<T, G>['wrap'],
): Publisher<G> {
  checkCount('The size of a window', size);
  return perSubscriber(() => {
    let count = 0;
    return grouped(source, { keyOf: () => Math.floor(count++ / size), size, prefetch, wrap });
  });
}
