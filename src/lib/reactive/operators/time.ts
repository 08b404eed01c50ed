import { checkDuration } from '../core/errors.ts';
import { dropError } from '../core/hooks.ts';
import { Listener } from '../core/inlet.ts';
import type { Ending } from '../core/outlet.ts';
import type { Disposable, Publisher, Subscriber } from '../core/publisher.ts';
import { Queue } from '../core/queue.ts';
import { currentClock, setTimer } from '../core/schedulers.ts';
import { Stage } from '../core/stage.ts';
import { delay, interval } from '../sources/timers.ts';
import { delayUntil } from './when.ts';

export function delayElements<T>(source: Publisher<T>, millis: number): Publisher<T> {
  const pause = delay(millis);
  return delayUntil(source, () => pause);
}

/** Buffers only requested values. All values share one queue and one timer, which keeps them in order. */
class Shifting<T> extends Stage<T> {
  private readonly clock = currentClock();
  private readonly delayed = new Queue<{ readonly due: number; readonly values: readonly T[] }>();
  private timer: Disposable | undefined = undefined;
  private sourceEnding: Ending | undefined = undefined;

  constructor(
    downstream: Subscriber<T>,
    private readonly millis: number,
  ) {
    super(downstream);
  }

  override request(count: number): void {
    super.request(count);
    this.source.request(count);
  }

  override cancel(): void {
    if (this.open && typeof this.sourceEnding === 'object') dropError(this.sourceEnding.error);
    super.cancel();
  }

  protected onValue(value: T): void {
    this.shift([value]);
  }

  protected override onSourceEnd(ending: Ending): void {
    this.sourceEnding = ending;
    if (!this.open || (ending !== 'complete' && this.timer === undefined)) this.end(ending);
    else this.shift([]);
  }

  protected override onRelease(): void {
    super.onRelease();
    this.timer?.dispose();
    for (const value of this.delayed.takeAll().flatMap(({ values }) => values)) this.discard(value);
  }

  /** Queues a value for later delivery. An empty array stands for the source's ending. */
  private shift(values: readonly T[]): void {
    this.delayed.push({ due: this.clock.monotonic() + this.millis, values });
    this.timer ??= setTimer(this.clock, () => this.signalDue(), this.millis);
  }

  private signalDue(): void {
    const now = this.clock.monotonic();
    while (this.delayed.size > 0 && this.delayed.peek().due <= now) {
      const { values } = this.delayed.shift();
      if (values.length > 0) this.emit(values[0] as T);
      else this.end(this.sourceEnding as Ending);
    }
    this.timer =
      this.delayed.size > 0 ? setTimer(this.clock, () => this.signalDue(), this.delayed.peek().due - now) : undefined;
  }
}

export function delaySequence<T>(source: Publisher<T>, millis: number): Publisher<T> {
  checkDuration('A delay', millis);
  return { subscribe: (subscriber) => new Shifting(subscriber, millis).connect(source) };
}

/** Holds the newest value. If a period ends without demand, that value goes out at the next request. */
class Sampling<T> extends Stage<T> {
  private newest: [T] | undefined = undefined;
  private isDue = false;
  readonly ticks: Listener<number> = new Listener(
    undefined,
    () => {
      this.isDue = this.newest !== undefined;
      this.onRequest();
    },
    () => {},
  );

  protected onValue(value: T): void {
    const older = this.take();
    this.newest = [value];
    if (older) this.discard(older[0]);
  }

  protected override onSourceEnd(ending: Ending): void {
    const last = ending === 'complete' ? this.take() : undefined;
    if (last) this.emitLast(last[0]);
    else this.end(ending);
  }

  protected override onRequest(): void {
    const due = this.isDue && this.wanted > 0 ? this.take() : undefined;
    if (due === undefined) return;
    this.isDue = false;
    this.emit(due[0]);
  }

  protected override onRelease(): void {
    super.onRelease();
    this.ticks.cancel();
    for (const value of this.take() ?? []) this.discard(value);
  }

  private take(): [T] | undefined {
    const { newest } = this;
    this.newest = undefined;
    return newest;
  }
}

export function sample<T>(source: Publisher<T>, period: number): Publisher<T> {
  const ticks = interval(period, period);
  return {
    subscribe(subscriber: Subscriber<T>): void {
      const sampling = new Sampling(subscriber);
      sampling.ticks.request(Infinity);
      ticks.subscribe(sampling.ticks);
      sampling.connect(source, Infinity);
    },
  };
}
