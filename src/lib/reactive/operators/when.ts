// Operators that create a publisher from each value, and hold the value until that publisher has answered.
import type { Context } from '../core/context.ts';
import { discard, forSignal } from '../core/discard.ts';
import type { Publisher, Subscriber } from '../core/publisher.ts';
import { Relay } from '../core/relay.ts';
import { attempt } from '../sources/defer.ts';
import { Just } from '../sources/scalar.ts';
import { concatMap } from './concat.ts';
import { continueWith } from './continue.ts';
import { immediate } from './immediate.ts';
import { andThen } from './reduce.ts';
import { take } from './slice.ts';
import { filter, map } from './transform.ts';

/** Passes on the result that was computed from `value`. If no result arrives, `value` is discarded. */
class Holding<R> extends Relay<R> {
  override readonly context: Context | undefined = forSignal(this.downstream.context);
  private isHeld = true;

  constructor(
    downstream: Subscriber<R>,
    private readonly value: unknown,
  ) {
    super(downstream);
  }

  override onNext(result: R): void {
    this.isHeld = false;
    super.onNext(result);
  }

  override onError(error: unknown): void {
    this.letGo();
    super.onError(error);
  }

  override onComplete(): void {
    this.letGo();
    super.onComplete();
  }

  override cancel(): void {
    super.cancel();
    this.letGo();
  }

  private letGo(): void {
    if (!this.isHeld) return;
    this.isHeld = false;
    discard(this.downstream.context, this.value);
  }
}

function holding<T, R>(resultOf: (value: T) => Publisher<R>): (value: T) => Publisher<R> {
  return (value) => {
    const result = attempt(resultOf, value);
    return { subscribe: (subscriber) => result.subscribe(new Holding(subscriber, value)) };
  };
}

export function delayUntil<T>(source: Publisher<T>, triggerOf: (value: T) => Publisher<unknown>): Publisher<T> {
  return concatMap(
    source,
    holding((value) => andThen(triggerOf(value), new Just(value))),
  );
}

export function filterWhen<T>(source: Publisher<T>, test: (value: T) => Publisher<unknown>): Publisher<T> {
  const passes = (answer: unknown): unknown =>
    immediate(answer, 'The source of filterWhen', 'use flatMap in place of an async map');
  return concatMap(
    source,
    holding((value) => map(filter(take(test(value), 1), passes), () => value)),
  );
}

/** Combines the value with the result of `otherOf`. The source must have at most one value. */
export function zipWhen<T, U, R>(
  source: Publisher<T>,
  otherOf: (value: T) => Publisher<U>,
  combine: (mine: T, theirs: U) => R,
): Publisher<R> {
  return continueWith(
    source,
    holding((mine) => map(otherOf(mine), (theirs) => combine(mine, theirs))),
  );
}
