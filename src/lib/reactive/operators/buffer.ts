import { discardAll } from '../core/discard.ts';
import { checkCount, checkDuration } from '../core/errors.ts';
import type { Ending } from '../core/outlet.ts';
import type { Disposable, Publisher, Subscriber } from '../core/publisher.ts';
import { Relay } from '../core/relay.ts';
import { currentClock, setTimer } from '../core/schedulers.ts';
import { Stage } from '../core/stage.ts';

class Buffering<T> extends Relay<T, T[]> {
  private batch: T[] = [];

  constructor(
    downstream: Subscriber<T[]>,
    private readonly size: number,
  ) {
    super(downstream);
  }

  override onNext(value: T): void {
    if (!this.done && this.batch.push(value) === this.size) this.flush();
  }

  override onComplete(): void {
    // A batch starts only after a request, so there is always demand for a partial batch.
    if (!this.done && this.batch.length > 0) this.flush();
    super.onComplete();
  }

  override onError(error: unknown): void {
    discardAll(this.context, this.batch.splice(0));
    super.onError(error);
  }

  override request(count: number): void {
    this.upstream.request(count * this.size);
  }

  override cancel(): void {
    super.cancel();
    discardAll(this.context, this.batch.splice(0));
  }

  private flush(): void {
    const batch = this.batch;
    this.batch = [];
    this.downstream.onNext(batch);
  }
}

export function buffer<T>(source: Publisher<T>, size: number): Publisher<T[]> {
  checkCount('The size of a buffer', size);
  return { subscribe: (subscriber) => source.subscribe(new Buffering(subscriber, size)) };
}

/** Holds at most `size` values, because it requests only as many new values as it has emitted. */
class TimedBuffering<T> extends Stage<T, T[]> {
  private readonly clock = currentClock();
  private batch: T[] = [];
  private due = false;
  private timer: Disposable | undefined = undefined;

  constructor(
    downstream: Subscriber<T[]>,
    private readonly size: number,
    private readonly millis: number,
  ) {
    super(downstream);
  }

  protected onValue(value: T): void {
    const count = this.batch.push(value);
    if (count === this.size) this.markDue();
    else if (count === 1) this.timer = setTimer(this.clock, () => this.markDue(), this.millis);
  }

  protected override onSourceEnd(ending: Ending): void {
    if (ending === 'complete' && this.batch.length > 0) this.emitLast(this.batch.splice(0));
    else this.end(ending);
  }

  protected override onRequest(): void {
    if (!this.due || this.wanted <= 0) return;
    const batch = this.batch;
    this.batch = [];
    this.due = false;
    // Counted first, since the subscriber may empty the array.
    const count = batch.length;
    this.emit(batch);
    this.source.request(count);
  }

  protected override onRelease(): void {
    super.onRelease();
    this.timer?.dispose();
    this.discard(this.batch.splice(0));
  }

  protected override discard(batch: T[]): void {
    discardAll(this.downstream.context, batch);
  }

  private markDue(): void {
    this.timer?.dispose();
    this.due = true;
    this.onRequest();
  }
}

export function bufferTimeout<T>(source: Publisher<T>, size: number, millis: number): Publisher<T[]> {
  checkCount('The size of a buffer', size);
  checkDuration('The time of a buffer', millis);
  return { subscribe: (subscriber) => new TimedBuffering(subscriber, size, millis).connect(source, size) };
}
