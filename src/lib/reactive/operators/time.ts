import type { Disposable, Publisher, Subscriber } from '../core/contract.ts';
import { checkDuration, SluiceError } from '../core/errors.ts';
import { dropError, dropUnlessAborted } from '../core/hooks.ts';
import { type Listener, sourceListener } from '../core/inlet.ts';
import { type Ending, signalEnding } from '../core/outlet.ts';
import { Queue } from '../core/queue.ts';
import { currentClock, setTimer } from '../core/schedulers.ts';
import { Sequencer } from '../core/sequencer.ts';
import { Stage } from '../core/stage.ts';
import { failed } from '../sources/scalar.ts';
import { delay } from '../sources/timers.ts';
import { concatMap } from './concat.ts';
import { map } from './transform.ts';

/** Serves from the source while it is in time, and as a plain Sequencer from the fallback after that. */
class Timing<T> extends Sequencer<T> {
  private readonly clock = currentClock();
  private timer: Disposable | undefined = undefined;
  private watching = true;
  readonly watched: Listener<T> = sourceListener(
    this.downstream,
    (value) => this.onTimely(value),
    (ending) => {
      if (this.stopWatching()) signalEnding(this.downstream, ending);
      else if (ending !== 'complete') dropUnlessAborted(ending.error);
    },
  );

  constructor(
    downstream: Subscriber<T>,
    private readonly limitAfter: (value: T) => number,
    private readonly fallback: Publisher<T> | undefined,
  ) {
    super(downstream);
  }

  arm(millis: number): void {
    if (!this.watching || millis === Infinity) return;
    this.timer = setTimer(this.clock, () => this.giveUp(this.fallback ?? timedOut(millis)), millis);
  }

  override request(count: number): void {
    const { watching } = this;
    super.request(count);
    if (watching) this.watched.request(count);
  }

  override cancel(): void {
    super.cancel();
    this.stopWatching();
    this.watched.cancel();
  }

  private onTimely(value: T): void {
    if (!this.watching) return;
    this.timer?.dispose();
    this.onNext(value);
    try {
      this.arm(checkDuration('A timeout', this.limitAfter(value)));
    } catch (error) {
      this.giveUp(failed(error));
    }
  }

  private giveUp(next: Publisher<T>): void {
    if (!this.stopWatching()) return;
    this.watched.cancel();
    this.switchTo(next);
  }

  private stopWatching(): boolean {
    const { watching } = this;
    this.watching = false;
    this.timer?.dispose();
    return watching;
  }
}

function timedOut(millis: number): Publisher<never> {
  return failed(new SluiceError('SLUICE_TIMEOUT', `No value or completion came within ${millis} ms`));
}

export function timeout<T>(
  source: Publisher<T>,
  first: number,
  limitAfter: (value: T) => number,
  fallback: Publisher<T> | undefined,
): Publisher<T> {
  checkDuration('A timeout', first);
  return {
    subscribe(subscriber: Subscriber<T>): void {
      const timing = new Timing(subscriber, limitAfter, fallback);
      subscriber.onSubscribe(timing);
      timing.arm(first);
      source.subscribe(Object.assign(timing.watched, { discard: (value: T) => timing.discard(value) }));
    },
  };
}

export function delayElements<T>(source: Publisher<T>, millis: number): Publisher<T> {
  const pause = delay(millis);
  return concatMap(source, (value) => map(pause, () => value));
}

/** Holds only what was requested. One timer serves the whole line, which keeps it in order. */
class Shifting<T> extends Stage<T> {
  private readonly clock = currentClock();
  private readonly line = new Queue<{ readonly due: number; readonly signal: () => void }>();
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
    this.shift(() => this.emit(value));
  }

  protected override onSourceEnd(ending: Ending): void {
    this.sourceEnding = ending;
    if (!this.open || (ending !== 'complete' && this.timer === undefined)) this.end(ending);
    else this.shift(() => this.end(ending));
  }

  protected override onRelease(): void {
    super.onRelease();
    this.timer?.dispose();
    this.line.clear();
  }

  private shift(signal: () => void): void {
    this.line.push({ due: this.clock.monotonic() + this.millis, signal });
    this.timer ??= setTimer(this.clock, () => this.signalDue(), this.millis);
  }

  private signalDue(): void {
    const now = this.clock.monotonic();
    while (this.line.size > 0 && this.line.peek().due <= now) this.line.shift().signal();
    this.timer =
      this.line.size > 0 ? setTimer(this.clock, () => this.signalDue(), this.line.peek().due - now) : undefined;
  }
}

export function delaySequence<T>(source: Publisher<T>, millis: number): Publisher<T> {
  checkDuration('A delay', millis);
  return { subscribe: (subscriber) => new Shifting(subscriber, millis).connect(source) };
}
