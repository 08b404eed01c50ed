import { discard } from '../core/discard.ts';
import { dropError } from '../core/hooks.ts';
import { Listener } from '../core/inlet.ts';
import { currentLevel, subscribeInside } from '../core/nesting.ts';
import { signalEnding } from '../core/outlet.ts';
import type { Publisher, Subscriber } from '../core/publisher.ts';
import { skipOrFail } from '../core/relay.ts';
import { Sequencer } from '../core/sequencer.ts';
import { attemptOnValue } from '../sources/defer.ts';

/** `flatMap` for a source of at most one value, which needs neither queue nor concurrency. */
class Continuing<T, R> extends Sequencer<R> {
  private received = false;
  private value: T | undefined = undefined;
  readonly first: Listener<T> = new Listener(
    this.context,
    (value) => this.continueWith(value),
    (ending) => {
      if (!this.received) signalEnding(this.downstream, ending);
      else if (ending !== 'complete') dropError(ending.error);
    },
    this.downstream.recover,
  );

  constructor(
    downstream: Subscriber<R>,
    private readonly mapper: (value: T) => Publisher<R>,
  ) {
    super(downstream);
  }

  override onError(error: unknown): void {
    const { downstream } = this;
    skipOrFail(
      downstream.recover,
      error,
      this.value,
      () => downstream.onComplete(),
      (fatal) => downstream.onError(fatal),
    );
  }

  override cancel(): void {
    super.cancel();
    if (!this.received) this.first.cancel();
  }

  private continueWith(value: T): void {
    if (this.received || this.cancelled) return discard(this.context, value);
    this.received = true;
    this.value = value;
    this.subscribeTo(attemptOnValue(this.mapper, value, this.context));
  }
}

export function continueWith<T, R>(source: Publisher<T>, mapper: (value: T) => Publisher<R>): Publisher<R> {
  return {
    subscribe(subscriber: Subscriber<R>): void {
      const continuing = new Continuing(subscriber, mapper);
      continuing.first.request(Infinity);
      subscriber.onSubscribe(continuing);
      subscribeInside(currentLevel(), source, continuing.first);
    },
  };
}
