import type { Context } from './context.ts';

/** A source of values that sends no more than each of its subscribers has requested. */
export interface Publisher<T> {
  /** Starts the sequence for this subscriber. The subscriber first receives a Subscription for requesting values. */
  subscribe(subscriber: Subscriber<T>): void;
}

/** Receives `onSubscribe`, then values on demand, then at most one of `onError` and `onComplete`. */
export interface Subscriber<T> {
  /** Receives the subscription, once and before any other signal. No value arrives until you request it. */
  onSubscribe(subscription: Subscription): void;
  /** Receives one requested value. This method is never called while another signal is being handled. */
  onNext(value: T): void;
  /**
   * Receives the error that ends the sequence. No signal follows. An error can arrive even if nothing was requested.
   */
  onError(error: unknown): void;
  /**
   * Signals that the sequence has completed. No signal follows. Completion can arrive even if nothing was requested.
   */
  onComplete(): void;
  /** The Context that the operators of the subscribed chain see. */
  readonly context?: Context | undefined;
  /**
   * @internal Set by `onErrorContinue` for the operators upstream. It receives a value that an operator failed on, so
   * that the chain can continue.
   */
  readonly recover?: Recover | undefined;
  /**
   * @internal Releases a value that a promise delivers after cancellation. The promise holds only this function, so
   * that the subscriber can be garbage-collected.
   */
  readonly releaseLate?: ((value: unknown) => void) | undefined;
}

/** Lets a subscriber request values from a publisher, or cancel. */
export interface Subscription {
  /**
   * Requests `count` more values. `Infinity` requests all values. Any other count that is not a positive whole number
   * makes the sequence fail.
   */
  request(count: number): void;
  /** Asks the source to stop sending signals and to free its resources. Cancelling twice is harmless. */
  cancel(): void;
}

/** An object that is both a Subscriber and a Publisher. */
export interface Processor<In, Out> extends Subscriber<In>, Publisher<Out> {}

/** Something running that can be stopped. Disposing twice is harmless. */
export interface Disposable {
  /** Stops the work and frees its resources. None of its callbacks run afterwards. */
  dispose(): void;
}

/** Returns `true` if it handled the error and the value is skipped. `false` lets the error end the chain. */
export type Recover = (error: unknown, value: unknown) => boolean;

export const idleSubscription: Subscription = { request(): void {}, cancel(): void {} };
