import type { Context } from '../core/context.ts';
import { forSignal } from '../core/discard.ts';
import { checkCount, SluiceError } from '../core/errors.ts';
import { dropUnlessAborted } from '../core/hooks.ts';
import { Listener } from '../core/inlet.ts';
import { type Ending, signalEnding } from '../core/outlet.ts';
import type { Publisher, Subscriber } from '../core/publisher.ts';
import { Sequencer } from '../core/sequencer.ts';
import { keepingSources } from '../core/unstarted.ts';
import { attempt, attemptOnError, perSubscriber } from '../sources/defer.ts';
import { empty, failed, Just } from '../sources/scalar.ts';

/**
 * Decides whether to subscribe again after the source has ended. If the returned publisher emits a value, the source is
 * subscribed to again. Otherwise that publisher's completion or error ends the chain.
 */
type ResubscribePolicy = (round: { readonly ending: Ending; readonly hadValues: boolean }) => Publisher<unknown>;

const again: Publisher<unknown> = new Just(true);

function stop(ending: Ending): Publisher<never> {
  return ending === 'complete' ? empty : failed(ending.error);
}

class Resubscribing<T> extends Sequencer<T> {
  override readonly context: Context = keepingSources(this.downstream.context);
  private hadValues = false;
  private waiting: Listener<unknown> | undefined = undefined;

  constructor(
    downstream: Subscriber<T>,
    private readonly source: Publisher<T>,
    private readonly policy: ResubscribePolicy,
  ) {
    super(downstream);
  }

  override onNext(value: T): void {
    this.hadValues = true;
    super.onNext(value);
  }

  override onError(error: unknown): void {
    if (this.cancelled) dropUnlessAborted(error);
    else this.decide({ error });
  }

  override onComplete(): void {
    if (!this.cancelled) this.decide('complete');
  }

  override cancel(): void {
    super.cancel();
    this.waiting?.cancel();
  }

  private decide(ending: Ending): void {
    const decision = attempt(this.policy, { ending, hadValues: this.hadValues });
    this.hadValues = false;
    this.detach();
    const waiting: Listener<unknown> = new Listener(
      forSignal(this.context),
      () => {
        this.waiting = undefined;
        waiting.cancel();
        this.switchTo(this.source, this.downstream.recover);
      },
      (final) => (this.waiting === waiting ? signalEnding(this.downstream, final) : undefined),
    );
    this.waiting = waiting;
    if (this.cancelled) waiting.cancel();
    waiting.request(1);
    decision.subscribe(waiting);
  }
}

function resubscribe<T>(source: Publisher<T>, newPolicy: () => ResubscribePolicy): Publisher<T> {
  return { subscribe: (subscriber) => new Resubscribing(subscriber, source, newPolicy()).connect(source) };
}

export function repeat<T>(source: Publisher<T>, times: number): Publisher<T> {
  checkCount('The number of repeats', times, 0);
  return resubscribe(source, () => {
    let left = times;
    return ({ ending }) => (ending === 'complete' && left-- > 0 ? again : stop(ending));
  });
}

export function retry<T>(source: Publisher<T>, times: number): Publisher<T> {
  checkCount('The number of retries', times, 0);
  return resubscribe(source, () => {
    let left = times;
    return ({ ending }) => (ending !== 'complete' && left-- > 0 ? again : stop(ending));
  });
}

/** `pause` returns the delay before retry number `attempt`, counted from 0, or a failing publisher to stop retrying. */
export function retryWhen<T>(
  source: Publisher<T>,
  pause: (error: unknown, attempt: number) => Publisher<unknown>,
  resetOnValue: boolean,
): Publisher<T> {
  return resubscribe(source, () => {
    let attempts = 0;
    return ({ ending, hadValues }) => {
      if (ending === 'complete') return empty;
      if (hadValues && resetOnValue) attempts = 0;
      return attemptOnError((error) => pause(error, attempts++), ending.error);
    };
  });
}

export function repeatWhenEmpty<T>(
  source: Publisher<T>,
  times: number,
  pause: (attempt: number) => Publisher<unknown> = () => again,
): Publisher<T> {
  checkCount('The number of repeats', times, 0);
  const exhausted = perSubscriber(() =>
    failed(new SluiceError('SLUICE_REPEATS_EXHAUSTED', `Still empty after ${times} repeats`)),
  );
  return resubscribe(source, () => {
    let attempts = 0;
    return ({ ending, hadValues }) => {
      if (hadValues || ending !== 'complete') return stop(ending);
      return attempts < times ? pause(attempts++) : exhausted;
    };
  });
}
