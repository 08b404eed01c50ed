import { Mono, type Publisher, type Subscriber } from '../reactive/index.ts';
import type { HandlerResult } from './handler.ts';

/**
 * Calls `proceed` with a plain value at once, or with the value of a Mono or thenable when it settles. A promise inside
 * a Mono is awaited too. An empty Mono gives `undefined`.
 */
export function whenSettled<T>(
  pending: T | Mono<T> | PromiseLike<T>,
  proceed: (value: T) => HandlerResult,
): HandlerResult {
  if (typeof (pending as PromiseLike<T> | undefined)?.then !== 'function') return proceed(pending as T);
  const mono = pending instanceof Mono ? pending.defaultIfEmpty(undefined) : Mono.from(Promise.resolve(pending));
  return continuing(mono as Mono<T>, (value) => whenSettled(value, proceed));
}

/** A run that gets this publisher waits for `source` and then calls `proceed` itself, which is quicker than a `map`. */
export class Continued<T> implements Publisher<unknown> {
  constructor(
    readonly source: Mono<T>,
    readonly proceed: (value: T) => HandlerResult,
  ) {}

  subscribe(subscriber: Subscriber<unknown>): void {
    this.source.map(this.proceed).publisher.subscribe(subscriber);
  }
}

/** Calls `proceed` with the value of a Mono that is never empty. */
export function continuing<T>(mono: Mono<T>, proceed: (value: T) => HandlerResult): HandlerResult {
  return new Mono(new Continued(mono, proceed)) as HandlerResult;
}
