import { type Filtered, splitFiltered } from './chain.ts';
import { passedOn, suppressing, unawaited } from './core/hooks.ts';
import { checkOptions } from './core/options.ts';
import type { Publisher } from './core/publisher.ts';
import { onErrorContinue, onErrorResume } from './operators/fallback.ts';
import type { TimeLimit } from './operators/timeout.ts';
import { defer } from './sources/defer.ts';
import { type Source, toPublisher, type ValueOf } from './sources/from.ts';
import { empty, failed } from './sources/scalar.ts';
import type { ReleaseReason } from './sources/using.ts';

// Converts the arguments that Mono and Flux both take into the forms that the operators need.

/** A source, or a function that makes it only when it is needed. */
export type Lazy<S> = S | (() => S);

/** The types of the values in a list of sources, as a tuple. */
export type ValuesOf<Sources extends readonly unknown[]> = {
  -readonly [Index in keyof Sources]: ValueOf<Sources[Index]>;
};

/** Releases a resource. A promise or Publisher that it returns is waited for. */
export type Release<R> = (resource: R) => unknown;

/** One cleanup function for all endings, or separate functions for completion, error and cancellation. */
export type Cleanup<R> =
  | Release<R>
  | {
      readonly complete: Release<R>;
      readonly error: (resource: R, error: unknown) => unknown;
      readonly cancel: Release<R>;
    };

type Adapt = (source: Source<unknown>) => Publisher<unknown>;

export function lazily<T>(source: Lazy<Source<unknown>>, adapt: Adapt = toPublisher): Publisher<T> {
  return (typeof source === 'function' ? defer(() => adapt(source())) : adapt(source)) as Publisher<T>;
}

/** Publishes the elements of any iterable. Unlike `toPublisher`, this function accepts a string. */
export function elementsOf<T>(iterable: Iterable<T>): Publisher<T> {
  return toPublisher(typeof iterable === 'string' ? [...iterable] : (iterable as Iterable<T> & object)) as Publisher<T>;
}

/** A publisher that fails with `error`. If `error` is a function, it creates the error for each subscriber. */
export function failing(error: unknown): Publisher<never> {
  return typeof error === 'function' ? defer(() => failed(passedOn(error()))) : failed(error);
}

/** The limit of `timeout`: milliseconds, or a source whose first value or completion means that time is up. */
export type Limit = number | Source<unknown>;

export function timeLimitOf(limit: Limit): TimeLimit {
  return typeof limit === 'object' && limit !== null ? toPublisher(limit) : limit;
}

export function completionOf(result: unknown): Publisher<unknown> {
  const waitable = result instanceof Object && ('then' in result || 'subscribe' in result);
  return waitable ? toPublisher(result as Source<unknown>) : empty;
}

export function releaserOf<R>(cleanup: Cleanup<R>): (resource: R, reason: ReleaseReason) => Publisher<unknown> {
  if (typeof cleanup !== 'function') checkOptions('usingWhen', cleanup, ['complete', 'error', 'cancel']);
  return (resource, reason) => {
    if (typeof cleanup === 'function') return completionOf(cleanup(resource));
    return completionOf(typeof reason === 'string' ? cleanup[reason](resource) : cleanup.error(resource, reason.error));
  };
}

export function resuming<T, E>(
  source: Publisher<unknown>,
  args: Filtered<(error: E) => Source<unknown>, E>,
  adapt: Adapt = toPublisher,
): Publisher<T> {
  const [applies, fallback] = splitFiltered(args);
  const resume = (error: E): Publisher<unknown> => {
    const result = fallback(error);
    const keepError = (failure: unknown): Promise<never> => Promise.reject(suppressing(failure, error));
    return adapt(result instanceof Promise ? result.catch(keepError) : result);
  };
  return onErrorResume(source, (error) => (applies(error) ? resume(error) : failed(error))) as Publisher<T>;
}

export function returning<T, E>(source: Publisher<unknown>, args: Filtered<unknown, E>): Publisher<T> {
  const [applies, value] = splitFiltered(args);
  return resuming(source, [applies, () => [value]]);
}

export function continuing<T, E>(
  source: Publisher<T>,
  args: Filtered<(error: E, value: unknown) => void, E>,
): Publisher<T> {
  const [applies, report] = splitFiltered(args);
  return onErrorContinue(source, (error, value) => {
    if (!applies(error)) return false;
    unawaited(report(error, value));
    return true;
  });
}
