import type { Publisher, Subscriber, Subscription } from '../core/contract.ts';
import { SluiceError } from '../core/errors.ts';
import { Relay } from '../core/relay.ts';
import { defer } from '../sources/defer.ts';
import { empty, failed } from '../sources/scalar.ts';
import { switchIfEmpty } from './fallback.ts';

/** Asks for everything at the first request, and holds the result until there is one. */
class Reducing<T, A> extends Relay<T, A> {
  private requested = false;
  private cancelled = false;
  private waitingForDemand = false;

  constructor(
    downstream: Subscriber<A>,
    private readonly step: (total: A, value: T) => A,
    private hasTotal: boolean,
    private total: A,
  ) {
    super(downstream);
  }

  override onNext(value: T): void {
    if (this.done) return;
    try {
      this.total = this.hasTotal ? this.step(this.total, value) : (value as unknown as A);
      this.hasTotal = true;
    } catch (error) {
      this.failOn(value, error);
    }
  }

  override onComplete(): void {
    if (this.done) return;
    this.done = true;
    if (this.requested || !this.hasTotal) this.deliver();
    else this.waitingForDemand = true;
  }

  override request(): void {
    if (this.requested) return;
    this.requested = true;
    if (this.waitingForDemand) this.deliver();
    else this.upstream.request(Infinity);
  }

  override cancel(): void {
    this.cancelled = true;
    this.upstream.cancel();
  }

  private deliver(): void {
    if (this.hasTotal && !this.cancelled) this.downstream.onNext(this.total);
    if (!this.cancelled) this.downstream.onComplete();
  }
}

export function reduce<T, A>(source: Publisher<T>, step: (total: A, value: T) => A, seed: [] | [A]): Publisher<A> {
  return {
    subscribe: (subscriber) => source.subscribe(new Reducing(subscriber, step, seed.length === 1, seed[0] as A)),
  };
}

export function collectList<T>(source: Publisher<T>): Publisher<T[]> {
  const append = (list: T[], value: T): T[] => {
    list.push(value);
    return list;
  };
  return defer(() => reduce(source, append, [[]]));
}

const noValue: Publisher<never> = defer(() =>
  failed(new SluiceError('SLUICE_NO_VALUE', 'Expected exactly one value, but the source was empty')),
);

export function required<T>(source: Publisher<T>): Publisher<T> {
  return switchIfEmpty(source, noValue);
}

class Uniqueness<T> extends Relay<T> {
  private seen = false;

  override onNext(value: T): void {
    if (this.done) return;
    if (this.seen)
      return this.fail(new SluiceError('SLUICE_TOO_MANY_VALUES', 'Expected exactly one value, but there were more'));
    this.seen = true;
    this.downstream.onNext(value);
  }
}

export function single<T>(source: Publisher<T>): Publisher<T> {
  const unique: Publisher<T> = { subscribe: (subscriber) => source.subscribe(new Uniqueness(subscriber)) };
  return required(lastOf(unique));
}

/** Holds a value back until the source has completed. */
export function lastOf<T>(source: Publisher<T>): Publisher<T> {
  return reduce(source, (_: T, value) => value, []);
}

class Ignoring extends Relay<unknown, never> {
  override onSubscribe(subscription: Subscription): void {
    super.onSubscribe(subscription);
    subscription.request(Infinity);
  }

  override onNext(): void {}

  override request(): void {}
}

export function ignoreElements(source: Publisher<unknown>): Publisher<never> {
  return source === empty ? empty : { subscribe: (subscriber) => source.subscribe(new Ignoring(subscriber)) };
}

export function andThen<T>(source: Publisher<unknown>, next: Publisher<T>): Publisher<T> {
  return switchIfEmpty(ignoreElements(source), next);
}
