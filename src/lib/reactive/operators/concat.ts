import { discard } from '../core/discard.ts';
import { dropError } from '../core/hooks.ts';
import { Inlet } from '../core/inlet.ts';
import type { Ending } from '../core/outlet.ts';
import type { Publisher, Subscriber } from '../core/publisher.ts';
import { skipOrFail } from '../core/relay.ts';
import { Sequencer } from '../core/sequencer.ts';
import { cancelUnstartedUnlessKept } from '../core/unstarted.ts';
import { attemptOnValue } from '../sources/defer.ts';

class Concatenating<T> extends Sequencer<T> {
  private index = 0;

  constructor(
    downstream: Subscriber<T>,
    private readonly sources: readonly Publisher<T>[],
    private readonly own: Publisher<T> | undefined,
  ) {
    super(downstream);
  }

  override onComplete(): void {
    if (this.cancelled) return;
    const next = this.sources[this.index++];
    if (next) this.switchTo(next, next === this.own ? this.downstream.recover : undefined);
    else this.downstream.onComplete();
  }

  /** After an error, the remaining sources are not cancelled, because a retry may need them. */
  override onError(error: unknown): void {
    this.index = this.sources.length;
    super.onError(error);
  }

  override cancel(): void {
    super.cancel();
    while (this.index < this.sources.length)
      cancelUnstartedUnlessKept(this.sources[this.index++] as Publisher<T>, this.context);
  }
}

/** `own` is the source on which the operator was called, if any. `onErrorContinue` applies only to that source. */
export function concat<T>(sources: readonly Publisher<T>[], own?: Publisher<T>): Publisher<T> {
  return {
    subscribe(subscriber: Subscriber<T>): void {
      const concatenating = new Concatenating(subscriber, sources, own);
      subscriber.onSubscribe(concatenating);
      concatenating.onComplete();
    },
  };
}

class Outer<T, R> extends Inlet<T> {
  constructor(
    private readonly inners: ConcatMapping<T, R>,
    downstream: Subscriber<R>,
  ) {
    super(downstream.context, downstream.recover);
  }

  onNext(value: T): void {
    this.inners.begin(value);
  }

  protected onEnd(ending: Ending): void {
    this.inners.onOuterEnd(ending);
  }
}

class ConcatMapping<T, R> extends Sequencer<R> {
  readonly outer: Outer<T, R> = new Outer(this, this.downstream);
  private value: T | undefined = undefined;
  private started = false;
  private active = false;
  private outerComplete = false;
  private delivering = false;
  private failure: { readonly error: unknown } | undefined = undefined;

  constructor(
    downstream: Subscriber<R>,
    private readonly mapper: (value: T) => Publisher<R>,
  ) {
    super(downstream);
  }

  begin(value: T): void {
    if (this.cancelled) return discard(this.context, value);
    this.active = true;
    this.value = value;
    this.subscribeTo(attemptOnValue(this.mapper, value, this.context));
  }

  onOuterEnd(ending: Ending): void {
    if (ending !== 'complete') this.fail(ending.error);
    else if (this.active) this.outerComplete = true;
    else if (!this.cancelled) this.downstream.onComplete();
  }

  override onNext(value: R): void {
    this.delivering = true;
    super.onNext(value);
    this.delivering = false;
    if (this.failure !== undefined) this.signalFailure(this.failure.error);
  }

  override onError(error: unknown): void {
    skipOrFail(
      this.downstream.recover,
      error,
      this.value,
      () => this.onComplete(),
      (fatal) => this.fail(fatal),
    );
  }

  override onComplete(): void {
    if (this.cancelled) return;
    this.detach();
    this.active = false;
    if (this.outerComplete) this.downstream.onComplete();
    else this.outer.request(1);
  }

  override request(count: number): void {
    super.request(count);
    if (this.started) return;
    this.started = true;
    this.outer.request(1);
  }

  override cancel(): void {
    super.cancel();
    this.outer.cancel();
  }

  private fail(error: unknown): void {
    if (this.cancelled) return dropError(error);
    this.cancel();
    if (this.delivering) this.failure = { error };
    else this.signalFailure(error);
  }

  private signalFailure(error: unknown): void {
    this.failure = undefined;
    this.downstream.onError(error);
  }
}

export function concatMap<T, R>(source: Publisher<T>, mapper: (value: T) => Publisher<R>): Publisher<R> {
  return {
    subscribe(subscriber: Subscriber<R>): void {
      const inners = new ConcatMapping(subscriber, mapper);
      subscriber.onSubscribe(inners);
      source.subscribe(inners.outer);
    },
  };
}
