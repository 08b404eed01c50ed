import { forSignal } from '../core/discard.ts';
import { checkCount } from '../core/errors.ts';
import { Listener } from '../core/inlet.ts';
import type { Publisher, Subscriber } from '../core/publisher.ts';
import { Relay } from '../core/relay.ts';
import { Stage } from '../core/stage.ts';
import { cancelUnstarted } from '../core/unstarted.ts';
import { perSubscriber } from '../sources/defer.ts';
import { empty } from '../sources/scalar.ts';
import { immediate } from './immediate.ts';
import { filter, handle } from './transform.ts';

class Taking<T> extends Relay<T> {
  private unrequested: number;

  constructor(
    downstream: Subscriber<T>,
    private remaining: number,
  ) {
    super(downstream);
    this.unrequested = remaining;
  }

  override onNext(value: T): void {
    if (this.done) return;
    const isLast = --this.remaining === 0;
    this.downstream.onNext(value);
    if (isLast) this.completeEarly();
  }

  override request(count: number): void {
    const allowed = Math.min(count, this.unrequested);
    this.unrequested -= allowed;
    if (allowed > 0) this.upstream.request(allowed);
  }
}

export function take<T>(source: Publisher<T>, count: number): Publisher<T> {
  if (checkCount('The count to take', count, 0) === 0) {
    return perSubscriber(() => {
      cancelUnstarted(source);
      return empty;
    });
  }
  return count === Infinity ? source : { subscribe: (subscriber) => source.subscribe(new Taking(subscriber, count)) };
}

const TEST_FIRST = 'run the test in concatMap first';

export function takeWhile<T>(source: Publisher<T>, predicate: (value: T) => unknown): Publisher<T> {
  return handle(source, (value, sink) =>
    immediate(predicate(value), 'The predicate of takeWhile', TEST_FIRST) ? sink.next(value) : sink.complete(),
  );
}

export function takeUntil<T>(source: Publisher<T>, predicate: (value: T) => unknown): Publisher<T> {
  return handle(source, (value, sink) => {
    sink.next(value);
    if (immediate(predicate(value), 'The predicate of takeUntil', TEST_FIRST)) sink.complete();
  });
}

export function skip<T>(source: Publisher<T>, count: number): Publisher<T> {
  checkCount('The count to skip', count, 0);
  return perSubscriber(() => {
    let seen = 0;
    return filter(source, () => ++seen > count);
  });
}

class TakingUntilOther<T> extends Stage<T> {
  readonly stopper: Listener<unknown> = new Listener(
    forSignal(this.downstream.context),
    () => this.end('complete'),
    (ending) => this.end(ending),
  );

  protected onValue(value: T): void {
    this.emit(value);
  }

  protected override onRequest(count: number): void {
    this.source.request(count);
  }

  protected override onRelease(): void {
    super.onRelease();
    this.stopper.cancel();
  }
}

export function takeUntilOther<T>(source: Publisher<T>, other: Publisher<unknown>): Publisher<T> {
  return {
    subscribe(subscriber: Subscriber<T>): void {
      const stage = new TakingUntilOther(subscriber);
      stage.stopper.request(1);
      stage.connect({
        subscribe(inlet: Subscriber<T>): void {
          other.subscribe(stage.stopper);
          if (stage.open) source.subscribe(inlet);
          else cancelUnstarted(source);
        },
      });
    },
  };
}
