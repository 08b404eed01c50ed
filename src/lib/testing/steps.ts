import { inspect, isDeepStrictEqual } from 'node:util';
import { immediate } from '../reactive/index.ts';

export type Signal =
  | { readonly kind: 'next'; readonly value: unknown }
  | { readonly kind: 'error'; readonly error: unknown }
  | { readonly kind: 'complete' };

export type Step = { readonly name: string } & (
  | {
      readonly kind: 'expect';
      readonly times: number;
      /** The expected signal, as text for a failure message. */
      readonly wanted: string;
      readonly expected?: unknown;
      readonly accepts: (signal: Signal) => boolean;
    }
  | { readonly kind: 'skip'; readonly accepts: (signal: Signal) => boolean }
  | { readonly kind: 'request'; readonly count: number }
  | { readonly kind: 'run'; readonly action: () => unknown }
  | { readonly kind: 'wait' | 'silence'; readonly millis: number }
  | { readonly kind: 'cancel' }
);

/**
 * Describes an expected error: its class, its whole message, a pattern in its message, a test function, or an object
 * with properties that the error must have.
 */
export type ErrorExpectation =
  (abstract new (...args: never[]) => Error) | string | RegExp | ((error: unknown) => boolean) | object;

export function show(value: unknown): string {
  if (value instanceof Error) return `${value.name}: ${value.message}`;
  return typeof value === 'function' ? value.name || String(value) : inspect(value, { depth: 6, breakLength: 100 });
}

export function showSignal(signal: Signal): string {
  if (signal.kind === 'complete') return 'onComplete()';
  return signal.kind === 'next' ? `onNext(${show(signal.value)})` : `onError(${show(signal.error)})`;
}

/**
 * Calls a test's predicate or assertion. An `async` function is refused, because it is not awaited and so could never
 * fail the test.
 */
export function checkedBy<T, R>(step: string, check: (subject: T) => R, subject: T): R {
  return immediate(
    check(subject),
    `The function of ${step}`,
    'wait in concatMap before the StepVerifier, or in thenRun',
  );
}

export function isExpectedError(expected: ErrorExpectation | undefined, error: unknown): boolean {
  const message = error instanceof Error ? error.message : String(error);
  if (expected === undefined) return true;
  if (typeof expected === 'string') return message === expected;
  if (expected instanceof RegExp) return message.search(expected) >= 0;
  if (expected instanceof Error) return isDeepStrictEqual(error, expected);
  if (typeof expected === 'function') {
    const isClass = expected === Error || expected.prototype instanceof Error;
    return isClass
      ? error instanceof expected
      : checkedBy('expectError', expected as (error: unknown) => boolean, error) === true;
  }
  return Object.entries(expected).every(([key, value]) => isDeepStrictEqual(Reflect.get(Object(error), key), value));
}
