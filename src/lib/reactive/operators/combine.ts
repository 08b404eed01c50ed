import { discard, discardAll } from '../core/discard.ts';
import { dropError } from '../core/hooks.ts';
import { Listener, SMALL_PREFETCH } from '../core/inlet.ts';
import { currentLevel, subscribeInside } from '../core/nesting.ts';
import { type Ending, Outlet } from '../core/outlet.ts';
import type { Publisher, Subscriber } from '../core/publisher.ts';
import { Queue } from '../core/queue.ts';
import { cancelUnstartedUnlessKept } from '../core/unstarted.ts';
import { empty } from '../sources/scalar.ts';

/** The base of operators that subscribe to several sources at once. */
abstract class Junction<In, Out> extends Outlet<Out> {
  protected inlets: readonly Listener<In>[] = [];

  connect(sources: readonly Publisher<In>[], prefetch: number, own?: Publisher<In>): void {
    const { context, recover } = this.downstream;
    this.inlets = sources.map(
      (source, index) =>
        new Listener(
          context,
          (value) => (this.open ? this.onValue(index, value) : discard(context, value)),
          (ending) => this.onSourceEnd(index, ending),
          source === own ? recover : undefined,
        ),
    );
    const level = currentLevel();
    this.start();
    this.inlets.forEach((inlet, index) => {
      if (prefetch > 0) inlet.request(prefetch);
      const source = sources[index] as Publisher<In>;
      if (this.needs(index)) subscribeInside(level, source, inlet);
      else cancelUnstartedUnlessKept(source, context);
    });
  }

  protected abstract onValue(index: number, value: In): void;

  protected abstract onSourceEnd(index: number, ending: Ending): void;

  protected needs(_index: number): boolean {
    return this.open;
  }

  protected override onRelease(): void {
    for (const inlet of this.inlets) inlet.cancel();
  }
}

class Zipping extends Junction<unknown, unknown[]> {
  private readonly lanes: readonly { readonly values: Queue<unknown>; complete: boolean }[];
  private zipping = false;

  constructor(downstream: Subscriber<unknown[]>, width: number) {
    super(downstream);
    this.lanes = Array.from({ length: width }, () => ({ values: new Queue(), complete: false }));
  }

  protected onValue(index: number, value: unknown): void {
    this.lanes[index]?.values.push(value);
    this.onRequest();
  }

  protected onSourceEnd(index: number, ending: Ending): void {
    if (ending !== 'complete') return this.fail(ending.error);
    const lane = this.lanes[index];
    if (lane) lane.complete = true;
    this.onRequest();
  }

  protected override onRequest(): void {
    if (this.zipping) return;
    this.zipping = true;
    while (this.wanted > 0 && this.lanes.every((lane) => lane.values.size > 0)) {
      this.emit(this.lanes.map((lane) => lane.values.shift()));
      for (const inlet of this.inlets) inlet.consumed(SMALL_PREFETCH);
    }
    this.zipping = false;
    if (this.lanes.some((lane) => lane.complete && lane.values.size === 0)) this.end('complete');
  }

  protected override onRelease(): void {
    super.onRelease();
    for (const { values } of this.lanes) discardAll(this.downstream.context, values.takeAll());
  }
}

export function zip(sources: readonly Publisher<unknown>[], own?: Publisher<unknown>): Publisher<unknown[]> {
  if (sources.length === 0) return empty;
  return { subscribe: (subscriber) => new Zipping(subscriber, sources.length).connect(sources, SMALL_PREFETCH, own) };
}

class Racing<T> extends Junction<T, T> {
  private winner: number | undefined = undefined;

  protected onValue(index: number, value: T): void {
    if (this.wins(index)) this.emit(value);
    else this.discard(value);
  }

  protected onSourceEnd(index: number, ending: Ending): void {
    if (this.wins(index)) this.end(ending);
    else if (ending !== 'complete') dropError(ending.error);
  }

  protected override needs(): boolean {
    return this.open && this.winner === undefined;
  }

  protected override onRequest(count: number): void {
    this.inlets.forEach((inlet, index) => {
      if ((this.winner ?? index) === index) inlet.request(count);
    });
  }

  private wins(index: number): boolean {
    if (this.winner === undefined) {
      this.winner = index;
      for (const inlet of this.inlets) if (inlet !== this.inlets[index]) inlet.cancel();
    }
    return this.winner === index;
  }
}

export function firstWithSignal<T>(sources: readonly Publisher<T>[]): Publisher<T> {
  return sources.length === 0 ? empty : { subscribe: (subscriber) => new Racing(subscriber).connect(sources, 0) };
}

/**
 * Until every source has emitted, a new value replaces its source's previous value. After that, each value makes a
 * tuple, and up to 32 tuples for each source can wait for demand.
 */
class Combining extends Junction<unknown, unknown[]> {
  private readonly latest: unknown[] = [];
  private readonly emitted = new Set<number>();
  /** For each waiting tuple, the index of the source that caused it. That source is asked for more after delivery. */
  private readonly causes = new Queue<number>();
  private completed = 0;

  protected onValue(index: number, value: unknown): void {
    const [isReplaced, earlier] = [this.emitted.has(index), this.latest[index]];
    this.latest[index] = value;
    if (this.emitted.add(index).size === this.inlets.length) {
      this.causes.push(index);
      return this.emit([...this.latest]);
    }
    if (isReplaced) discard(this.downstream.context, earlier);
    this.inlets[index]?.request(1);
  }

  protected onSourceEnd(index: number, ending: Ending): void {
    if (ending !== 'complete') this.fail(ending.error);
    else if (!this.emitted.has(index) || ++this.completed === this.inlets.length) this.end(ending);
  }

  protected override onDelivered(): void {
    this.inlets[this.causes.shift()]?.request(1);
  }

  protected override onRelease(): void {
    super.onRelease();
    if (this.emitted.size < this.inlets.length) discardAll(this.downstream.context, Object.values(this.latest));
  }
}

export function combineLatest(sources: readonly Publisher<unknown>[]): Publisher<unknown[]> {
  if (sources.length === 0) return empty;
  return { subscribe: (subscriber) => new Combining(subscriber).connect(sources, SMALL_PREFETCH) };
}
