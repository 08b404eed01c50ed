import { discard, forSignal } from '../core/discard.ts';
import { checkDuration, SluiceError } from '../core/errors.ts';
import { dropUnlessAborted } from '../core/hooks.ts';
import { Listener, sourceListener } from '../core/inlet.ts';
import { currentLevel, subscribeInside } from '../core/nesting.ts';
import { signalEnding } from '../core/outlet.ts';
import type { Disposable, Publisher, Subscriber } from '../core/publisher.ts';
import { currentClock, setTimer } from '../core/schedulers.ts';
import { Sequencer } from '../core/sequencer.ts';
import { cancelUnstarted, keepingSources } from '../core/unstarted.ts';
import { failed } from '../sources/scalar.ts';

/** Milliseconds, or a publisher whose first value, or completion, means that time is up. */
export type TimeLimit = number | Publisher<unknown>;

/** Passes on the source's values while they arrive in time. After a timeout, it switches to the fallback. */
class Timing<T> extends Sequencer<T> {
  private readonly clock = currentClock();
  private timer: Disposable | undefined = undefined;
  watching = true;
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
    private readonly limitAfter: (value: T) => TimeLimit,
    private readonly fallback: Publisher<T> | undefined,
  ) {
    super(downstream);
  }

  arm(limit: TimeLimit): void {
    if (!this.watching || limit === Infinity) return;
    const expire = (): void => this.giveUp(this.fallback ?? timedOut(limit));
    if (typeof limit === 'object') return this.follow(limit, expire);
    this.timer = setTimer(this.clock, expire, checkDuration('A timeout', limit));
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

  private follow(alarm: Publisher<unknown>, expire: () => void): void {
    const listener: Listener<unknown> = new Listener(forSignal(this.context), expire, (ending) => {
      if (ending === 'complete') expire();
      else if (this.watching) this.giveUp(failed(ending.error));
      else dropUnlessAborted(ending.error);
    });
    this.timer = { dispose: () => listener.cancel() };
    listener.request(1);
    alarm.subscribe(listener);
  }

  private onTimely(value: T): void {
    if (!this.watching) return discard(this.context, value);
    this.timer?.dispose();
    this.onNext(value);
    try {
      if (this.watching) this.arm(this.limitAfter(value));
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

function timedOut(limit: TimeLimit): Publisher<never> {
  const when = typeof limit === 'number' ? `within ${limit} ms` : 'before the signal of its timeout';
  return failed(new SluiceError('SLUICE_TIMEOUT', `No value or completion came ${when}`));
}

export function timeout<T>(
  source: Publisher<T>,
  first: TimeLimit,
  limitAfter: (value: T) => TimeLimit,
  fallback: Publisher<T> | undefined,
): Publisher<T> {
  if (typeof first !== 'object') checkDuration('A timeout', first);
  return {
    subscribe(subscriber: Subscriber<T>): void {
      const timing = new Timing(subscriber, limitAfter, fallback);
      subscriber.onSubscribe(timing);
      timing.arm(first);
      const watched = Object.assign(timing.watched, {
        releaseLate: subscriber.releaseLate,
        context: fallback ? keepingSources(subscriber.context) : subscriber.context,
      });
      if (timing.watching || typeof first === 'number') subscribeInside(currentLevel(), source, watched);
      else cancelUnstarted(source);
    },
  };
}
