import type { Context } from './context.ts';

/** A source of values that sends no more than each of its subscribers has requested. */
export interface Publisher<T> {
  subscribe(subscriber: Subscriber<T>): void;
  /** @internal The source of a `map` or a `contextWrite`, which a consumer may apply by itself and not subscribe. */
  readonly above?: Publisher<unknown>;
  /** @internal Set by `map`. */
  readonly mapper?: (value: unknown) => unknown;
  /** @internal Set by `contextWrite`: the Context that `above` gets. */
  contextAbove?(context: Context): Context;
}

/** Receives `onSubscribe`, then values on demand, then at most one of `onError` and `onComplete`. */
export interface Subscriber<T> {
  onSubscribe(subscription: Subscription): void;
  onNext(value: T): void;
  onError(error: unknown): void;
  onComplete(): void;
  /** What the operators above this subscriber see as their Context. */
  readonly context?: Context | undefined;
  /** @internal Set below `onErrorContinue`: takes a value whose operator failed, so that the chain goes on. */
  readonly recover?: Recover | undefined;
  /** @internal Takes a value that a promise delivers after the cancel. The promise keeps it, and not the subscriber. */
  readonly releaseLate?: ((value: unknown) => void) | undefined;
}

/** A subscriber's hold on a publisher. */
export interface Subscription {
  /** Adds to the demand. `Infinity` lifts the limit; anything but a positive whole number is an error signal. */
  request(count: number): void;
  cancel(): void;
}

/** A stage that is both ends at once. */
export interface Processor<In, Out> extends Subscriber<In>, Publisher<Out> {}

/** Something running that can be stopped. Disposing twice is harmless. */
export interface Disposable {
  dispose(): void;
}

/** Returns whether it took the failure; `false` lets the error end the chain. */
export type Recover = (error: unknown, value: unknown) => boolean;

export const idleSubscription: Subscription = { request(): void {}, cancel(): void {} };
