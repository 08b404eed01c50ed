import type { Publisher, Subscriber } from '../core/contract.ts';
import { dropError } from '../core/hooks.ts';
import { Listener, SMALL_PREFETCH } from '../core/inlet.ts';
import { type Ending, Outlet } from '../core/outlet.ts';
import { Queue } from '../core/queue.ts';
import { defer } from '../sources/defer.ts';
import { empty, Just } from '../sources/scalar.ts';
import { switchIfEmpty } from './fallback.ts';
import { merge } from './flat-map.ts';
import { handle, map } from './transform.ts';

/** An operator with several sources of equal rank. */
abstract class Junction<In, Out> extends Outlet<Out> {
  protected inlets: readonly Listener<In>[] = [];

  connect(sources: readonly Publisher<In>[], prefetch: number, own?: Publisher<In>): void {
    const { context, recover } = this.downstream;
    this.inlets = sources.map(
      (source, index) =>
        new Listener(
          context,
          (value) => this.onValue(index, value),
          (ending) => this.onSourceEnd(index, ending),
          source === own ? recover : undefined,
        ),
    );
    this.start();
    this.inlets.forEach((inlet, index) => {
      if (prefetch > 0) inlet.request(prefetch);
      if (this.needs(index)) sources[index]?.subscribe(inlet);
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
}

export function zip(sources: readonly Publisher<unknown>[], own?: Publisher<unknown>): Publisher<unknown[]> {
  if (sources.length === 0) return empty;
  return { subscribe: (subscriber) => new Zipping(subscriber, sources.length).connect(sources, SMALL_PREFETCH, own) };
}

class Racing<T> extends Junction<T, T> {
  private winner: number | undefined = undefined;

  protected onValue(index: number, value: T): void {
    if (this.wins(index)) this.emit(value);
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

type Update = { readonly index: number; readonly value: unknown } | 'was empty';

export function combineLatest(sources: readonly Publisher<unknown>[]): Publisher<unknown[]> {
  const updates = merge(
    sources.map((source, index) =>
      switchIfEmpty<Update>(
        map(source, (value) => ({ index, value })),
        new Just('was empty'),
      ),
    ),
  );
  return defer(() => {
    const latest: unknown[] = [];
    const heard = new Set<number>();
    return handle<Update, unknown[]>(updates, (update, sink) => {
      if (update === 'was empty') return sink.complete();
      latest[update.index] = update.value;
      if (heard.add(update.index).size === sources.length) sink.next([...latest]);
    });
  });
}
