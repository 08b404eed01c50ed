import { Mono } from '../reactive/index.ts';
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

/** Calls `proceed` with a Mono's value. `map` is enough, because `Run.follow` unwraps a nested Mono or promise. */
export function continuing<T>(mono: Mono<T>, proceed: (value: T) => HandlerResult): HandlerResult {
  return mono.map(proceed) as HandlerResult;
}
