import { dropUnlessAborted } from '../core/hooks.ts';
import type { Publisher, Recover, Subscriber } from '../core/publisher.ts';
import { Relay } from '../core/relay.ts';
import { Sequencer } from '../core/sequencer.ts';
import { attemptOnError } from '../sources/defer.ts';
import { immediate } from './immediate.ts';

class SwitchingIfEmpty<T> extends Sequencer<T> {
  constructor(
    downstream: Subscriber<T>,
    private alternative: Publisher<T> | undefined,
  ) {
    super(downstream);
  }

  override onNext(value: T): void {
    this.alternative = undefined;
    super.onNext(value);
  }

  override onComplete(): void {
    const alternative = this.alternative;
    this.alternative = undefined;
    if (alternative) this.switchTo(alternative);
    else this.downstream.onComplete();
  }
}

export function switchIfEmpty<T>(source: Publisher<T>, alternative: Publisher<T>): Publisher<T> {
  return { subscribe: (subscriber) => new SwitchingIfEmpty(subscriber, alternative).connect(source) };
}

class Resuming<T> extends Sequencer<T> {
  private resumed = false;

  constructor(
    downstream: Subscriber<T>,
    private readonly fallback: (error: unknown) => Publisher<T>,
  ) {
    super(downstream);
  }

  override onError(error: unknown): void {
    if (this.cancelled) return dropUnlessAborted(error);
    if (this.resumed) return this.downstream.onError(error);
    this.resumed = true;
    this.subscribeTo(attemptOnError(this.fallback, error));
  }
}

export function onErrorResume<T>(source: Publisher<T>, fallback: (error: unknown) => Publisher<T>): Publisher<T> {
  return { subscribe: (subscriber) => new Resuming(subscriber, fallback).connect(source) };
}

/** Sets the function that the operators of `source` call when they fail on a value. */
export function withRecover<T>(source: Publisher<T>, recover: Recover | undefined): Publisher<T> {
  return {
    subscribe(subscriber: Subscriber<T>): void {
      if (subscriber.recover === recover) return source.subscribe(subscriber);
      const relay = new Relay<T>(subscriber);
      relay.recover = recover;
      source.subscribe(relay);
    },
  };
}

/** An error that `recover` does not handle goes to the next `onErrorContinue` downstream. */
export function onErrorContinue<T>(source: Publisher<T>, recover: Recover): Publisher<T> {
  return {
    subscribe(subscriber: Subscriber<T>): void {
      const either: Recover = (error, value) => recover(error, value) || (subscriber.recover?.(error, value) ?? false);
      withRecover(source, either).subscribe(subscriber);
    },
  };
}

/** Selects errors. It is an error class, or a function that tests the error. */
export type ErrorFilter<E = unknown> = (abstract new (...args: never[]) => E) | ((error: unknown) => boolean);

export function matchesError(filter: ErrorFilter | undefined, error: unknown): boolean {
  if (filter === undefined) return true;
  const isClass =
    filter.prototype instanceof Error || Object.getOwnPropertyDescriptor(filter, 'prototype')?.writable === false;
  if (isClass) return error instanceof filter;
  const matches = (filter as (error: unknown) => boolean)(error);
  return immediate(matches, 'An error filter', 'run the test inside onErrorResume');
}
