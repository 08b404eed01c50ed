import {
  type Cleanup,
  completionOf,
  continuing,
  failing,
  type Lazy,
  type Limit,
  lazily,
  type Release,
  releaserOf,
  resuming,
  returning,
  timeLimitOf,
  type ValuesOf,
} from './arguments.ts';
import { Chain, type Filtered } from './chain.ts';
import { toPromise } from './consume.ts';
import { Context } from './core/context.ts';
import { checkDuration, invalidArgument } from './core/errors.ts';
import { unawaited } from './core/hooks.ts';
import { checkOptions } from './core/options.ts';
import type { Publisher } from './core/publisher.ts';
import type { SynchronousSink } from './core/synchronous-sink.ts';
import { Flux } from './flux.ts';
import { cache, cacheFor, shareOne } from './hot/share.ts';
import { firstWithSignal, zip } from './operators/combine.ts';
import { continueWith } from './operators/continue.ts';
import { type ErrorFilter, switchIfEmpty } from './operators/fallback.ts';
import { merge } from './operators/flat-map.ts';
import { peek } from './operators/peek.ts';
import { andThen, ignoreElements, lastOf, required } from './operators/reduce.ts';
import { repeatWhenEmpty } from './operators/resubscribe.ts';
import { take, takeUntilOther } from './operators/slice.ts';
import { elapsed } from './operators/stateful.ts';
import { delayElements } from './operators/time.ts';
import { timeout } from './operators/timeout.ts';
import { filter, handle, map } from './operators/transform.ts';
import { delayUntil, filterWhen, zipWhen } from './operators/when.ts';
import { CreateOne, type MonoSink } from './sources/create-one.ts';
import { defer } from './sources/defer.ts';
import { type Source, toPublisher, type ValueOf } from './sources/from.ts';
import { fromPromise, settled } from './sources/promise.ts';
import { empty, Just, justOrEmpty, never } from './sources/scalar.ts';
import { delay } from './sources/timers.ts';
import { using, usingWhen } from './sources/using.ts';

/** A Mono that is never empty, so that awaiting it gives `T`. */
export type Single<T> = Mono<T, never>;

/** A source of one value: a Mono or a promise. From any other Publisher, only the first value is used. */
export type SingleSource = Publisher<unknown> | PromiseLike<unknown>;

/** `undefined` if the source may be empty, else `never`. */
export type AbsentOf<S> =
  S extends Mono<unknown, infer Absent> ? Absent : S extends PromiseLike<unknown> ? never : undefined;

type AbsentIfNullish<T> = unknown extends T
  ? undefined
  : [Extract<T, null | undefined | void>] extends [never]
    ? never
    : undefined;

type AnySource = Source<unknown>;

export function firstOf<S extends AnySource>(source: S): Publisher<ValueOf<S>> {
  return source instanceof Mono || source instanceof Promise ? toPublisher<S>(source) : take(toPublisher(source), 1);
}

/**
 * A lazy result: one value, no value, or an error. Each `await` subscribes again and returns the value, or `undefined`
 * if the Mono is empty. `Absent` is `never` if the Mono is known never to be empty.
 *
 * @example
 * ```ts
 * import { Mono } from 'sluice';
 *
 * const response = await Mono.fromPromise((signal) => fetch('http://127.0.0.1:8080', { signal })).timeout(2000).retry(2);
 * ```
 */
export class Mono<T, Absent extends undefined = undefined> extends Chain<T> implements PromiseLike<T | Absent> {
  static readonly #empty = new Mono<never>(empty);

  /**
   * Emits an existing value, even `null` or `undefined`. To compute a value for each subscriber, use `fromCallable`.
   */
  static just<T>(value: T): Single<T> {
    return new Mono(new Just(value));
  }

  /** Emits the value. If the value is `null` or `undefined`, the Mono is empty. */
  static justOrEmpty<T>(value: T): Mono<NonNullable<T>> {
    return new Mono(justOrEmpty(value));
  }

  /** Completes at once with no value, so that awaiting it gives `undefined`. */
  static empty<T = never>(): Mono<T> {
    return Mono.#empty;
  }

  /** Fails at once with the error. If you pass a function, it is called for each subscriber to create the error. */
  static error<T = never>(error: unknown): Single<T> {
    return new Mono<T, never>(failing(error));
  }

  /** Sends nothing, and never ends. */
  static never<T = never>(): Single<T> {
    return new Mono<T, never>(never);
  }

  /** Emits the first value of a Publisher, promise, iterable or stream. */
  static from<S extends AnySource>(source: S): Mono<ValueOf<S>, AbsentOf<S>> {
    return new Mono(firstOf(source));
  }

  /**
   * Calls `compute` for each subscriber, and emits the result. A promise is awaited. If the result is `null` or
   * `undefined`, the Mono is empty.
   *
   * The function runs at subscription. Only its result waits for demand.
   */
  static fromCallable<T>(compute: () => T): Mono<NonNullable<Awaited<T>>, AbsentIfNullish<Awaited<T>>> {
    const outcome = (result: T): Publisher<unknown> =>
      result instanceof Promise ? settled(result, true) : justOrEmpty(result);
    return new Mono(defer(() => outcome(compute())) as Publisher<NonNullable<Awaited<T>>>);
  }

  /**
   * Calls `start` for each subscriber, and emits the promise's result. Cancelling aborts `signal`. If the result is
   * `null` or `undefined`, the Mono is empty.
   */
  static fromPromise<T>(start: (signal: AbortSignal) => PromiseLike<T>): Mono<NonNullable<T>, AbsentIfNullish<T>> {
    return new Mono(fromPromise(start));
  }

  /** Calls `make` for each subscriber, and emits the result of the Mono or promise that `make` returns. */
  static defer<S extends SingleSource>(make: () => S): Mono<ValueOf<S>, AbsentOf<S>> {
    return new Mono(lazily(make, firstOf));
  }

  /** Works like `defer`, but passes the subscriber's Context to `make`. */
  static deferContextual<S extends SingleSource>(make: (context: Context) => S): Mono<ValueOf<S>, AbsentOf<S>> {
    return new Mono(defer((context) => firstOf(make(context))));
  }

  /** Emits 0 after `millis` milliseconds. */
  static delay(millis: number): Single<number> {
    return new Mono(delay(millis));
  }

  /**
   * Creates a Mono from a callback-based API. Call the sink's `success` or `error` once. Use the sink's `onCancel` to
   * stop the work when the subscriber cancels.
   */
  static create<T>(produce: (sink: MonoSink<T>) => unknown): Mono<T> {
    return new Mono(new CreateOne(produce));
  }

  /**
   * Acquires a resource for each subscriber, and emits the result of the source that `use` returns. The resource is
   * released on cancellation, or before the result is passed on.
   */
  static using<R, S extends SingleSource>(
    acquire: () => R,
    use: (resource: R) => S,
    release: Release<R>,
  ): Mono<ValueOf<S>, AbsentOf<S>> {
    return new Mono(
      lastOf(
        using(
          acquire,
          (resource) => firstOf(use(resource)),
          (resource) => completionOf(release(resource)),
        ),
      ),
    );
  }

  /**
   * Like `using`, but the resource is acquired asynchronously, and the cleanup can differ for completion, error and
   * cancellation. Use it for a transaction, for example.
   */
  static usingWhen<A extends SingleSource, S extends SingleSource>(
    acquire: A,
    use: (resource: ValueOf<A>) => S,
    cleanup: Cleanup<ValueOf<A>>,
  ): Mono<ValueOf<S>, AbsentOf<A | S>> {
    const open = (resource: ValueOf<A>): Publisher<ValueOf<S>> => firstOf(use(resource));
    return new Mono(lastOf(usingWhen(firstOf(acquire), open, releaserOf(cleanup))));
  }

  /**
   * Subscribes to all sources at once and emits their values as a tuple. The result is empty if any source is empty.
   */
  static zip<S extends readonly SingleSource[]>(...sources: S): Mono<ValuesOf<S>, AbsentOf<S[number]>> {
    return new Mono(zip(sources.map((source) => lastOf(firstOf(source)))) as Publisher<ValuesOf<S>>);
  }

  /**
   * Subscribes to all sources at once, ignores their values, and completes when all sources have completed. The first
   * error cancels the other sources.
   */
  static when(...sources: readonly AnySource[]): Mono<never> {
    return new Mono(ignoreElements(merge(sources.map(toPublisher))));
  }

  /** Uses the first source that emits a value, completes or fails, and cancels the other sources. */
  static firstWithSignal<S extends readonly SingleSource[]>(
    ...sources: S
  ): Mono<ValueOf<S[number]>, AbsentOf<S[number]>> {
    return new Mono(firstWithSignal(sources.map(firstOf)) as Publisher<ValueOf<S[number]>>);
  }

  /**
   * Makes the Mono awaitable. Each call subscribes again. To continue with another Mono, use `flatMap` or `andThen`.
   */
  // biome-ignore lint/suspicious/noThenProperty: a Mono is meant to be awaited
  then<A = T | Absent, B = never>(
    onValue?: ((value: T | Absent) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return (toPromise(this.publisher, Context.current()) as Promise<T | Absent>).then(onValue, onError);
  }

  /**
   * Transforms the value, if there is a value. A promise from `mapper` is not awaited. To wait for it, use `flatMap`.
   */
  map<R>(mapper: (value: T) => R): Mono<R, Absent> {
    return new Mono(map(this.publisher, mapper));
  }

  /** Makes the Mono empty unless its value passes the test. For an asynchronous test, use `filterWhen`. */
  filter<R extends T>(predicate: (value: T) => value is R): Mono<R>;
  filter(predicate: (value: T) => boolean): Mono<T>;
  filter(predicate: (value: T) => boolean): Mono<T> {
    return new Mono(filter(this.publisher, predicate));
  }

  /** Keeps the value if its asynchronous test gives `true`. */
  filterWhen(test: (value: T) => Source<boolean>): Mono<T> {
    return new Mono(filterWhen(this.publisher, (value) => toPublisher(test(value))));
  }

  /**
   * Emits the value, then the values that `expander` returns for it, and so on, without growing the call stack. Use it
   * to follow pagination.
   */
  expand(expander: (value: T) => Source<T>, capacity?: number): Flux<T> {
    return this.flux().expand(expander, capacity);
  }

  /** Passes the value to `handler`, which can emit a new value, emit nothing, or fail the Mono through the sink. */
  handle<R>(handler: (value: T, sink: SynchronousSink<R>) => void): Mono<R> {
    return new Mono(handle(this.publisher, handler));
  }

  /**
   * Maps the value to a Mono or promise, and emits the result of that Mono or promise.
   *
   * The source and the function run without waiting for demand. Only the result waits.
   */
  flatMap<S extends SingleSource>(mapper: (value: T) => S): Mono<ValueOf<S>, Absent | AbsentOf<S>> {
    return new Mono(continueWith(this.publisher, (value) => firstOf(mapper(value))));
  }

  /** Maps the value to a source, and emits all the values of that source. */
  flatMapMany<S extends AnySource>(mapper: (value: T) => S): Flux<ValueOf<S>> {
    return new Flux(continueWith(this.publisher, (value) => toPublisher(mapper(value))));
  }

  /** Fails if the Mono completes without a value. */
  single(): Single<T> {
    return new Mono(required(this.publisher));
  }

  /** Converts the Mono to a Flux that emits at most one value. */
  flux(): Flux<T> {
    return new Flux(this.publisher);
  }

  /** Emits the value of this Mono, and then the values of `other`. */
  concatWith<S extends AnySource>(other: S): Flux<T | ValueOf<S>> {
    return this.flux().concatWith(other);
  }

  /** Subscribes to this Mono and `other` at once, and emits their values as they arrive. */
  mergeWith<S extends AnySource>(other: S): Flux<T | ValueOf<S>> {
    return this.flux().mergeWith(other);
  }

  /** Subscribes to this Mono and `other` at once, and pairs their values. */
  zipWith<S extends SingleSource>(other: S): Mono<[T, ValueOf<S>], Absent | AbsentOf<S>>;
  zipWith<S extends SingleSource, R>(
    other: S,
    combine: (mine: T, theirs: ValueOf<S>) => R,
  ): Mono<R, Absent | AbsentOf<S>>;
  zipWith(other: SingleSource, combine?: (mine: T, theirs: unknown) => unknown): Mono<unknown> {
    const mine = lastOf(this.publisher);
    const pair = zip([mine, lastOf(firstOf(other))], mine);
    return new Mono(combine ? map(pair, ([mine, theirs]) => combine(mine as T, theirs)) : pair);
  }

  /** Maps the value to a Mono or promise, and pairs the value with the result. */
  zipWhen<S extends SingleSource>(otherOf: (value: T) => S): Mono<[T, ValueOf<S>], Absent | AbsentOf<S>>;
  zipWhen<S extends SingleSource, R>(
    otherOf: (value: T) => S,
    combine: (mine: T, theirs: ValueOf<S>) => R,
  ): Mono<R, Absent | AbsentOf<S>>;
  zipWhen(
    otherOf: (value: T) => SingleSource,
    combine: (mine: T, theirs: unknown) => unknown = (...pair) => pair,
  ): Mono<unknown> {
    return new Mono(zipWhen(this.publisher, (value) => firstOf(otherOf(value)), combine));
  }

  /** Completes empty if `other` sends a value or ends first. */
  takeUntilOther(other: AnySource): Mono<T> {
    return new Mono(takeUntilOther(this.publisher, toPublisher(other)));
  }

  /** Emits `value` if the Mono completes without a value. */
  defaultIfEmpty<R>(value: R): Single<T | R> {
    return new Mono(switchIfEmpty<T | R>(this.publisher, new Just(value)));
  }

  /**
   * Switches to `alternative` if the Mono is empty. Pass a function to create the alternative only when it is needed.
   */
  switchIfEmpty<S extends SingleSource>(alternative: Lazy<S>): Mono<T | ValueOf<S>, AbsentOf<S>> {
    return new Mono(switchIfEmpty<T | ValueOf<S>>(this.publisher, lazily(alternative, firstOf)));
  }

  /** Subscribes again after completion, `times` more times. */
  repeat(times = Infinity): Flux<T> {
    return this.flux().repeat(times);
  }

  /**
   * Polls: subscribes again while the Mono is empty, up to `times` more times. It waits `pause` milliseconds each time.
   */
  repeatWhenEmpty(times: number, pause?: number | ((attempt: number) => number)): Single<T> {
    const wait =
      pause === undefined
        ? undefined
        : (attempt: number) => delay(typeof pause === 'number' ? pause : unawaited(pause(attempt)));
    return new Mono(repeatWhenEmpty(this.publisher, times, wait));
  }

  /** Drops the value, and passes on only the completion or the error. */
  ignoreElements(): Mono<never> {
    return new Mono(ignoreElements(this.publisher));
  }

  /** Ignores the value. When the Mono completes, subscribes to `next` and emits its result. */
  andThen<S extends SingleSource>(next: Lazy<S>): Mono<ValueOf<S>, AbsentOf<S>> {
    return this.flux().andThen(next);
  }

  /** Ignores the Mono's own value, and emits `value` when the Mono completes. */
  thenReturn<R>(value: R): Single<R> {
    return new Mono(andThen(this.publisher, new Just(value)));
  }

  /** Ignores the value. When the Mono completes, subscribes to `next` and emits all its values. */
  thenMany<S extends AnySource>(next: Lazy<S>): Flux<ValueOf<S>> {
    return this.flux().thenMany(next);
  }

  /**
   * Fails, or switches to `fallback`, if no result arrives in time. `limit` is a number of milliseconds, or a source
   * that ends the wait when it emits or ends.
   */
  timeout<S extends SingleSource = never>(
    limit: Limit,
    fallback?: Lazy<S>,
  ): Mono<T | ValueOf<S>, Absent | AbsentOf<S>> {
    return new Mono(
      timeout<T | ValueOf<S>>(
        this.publisher,
        timeLimitOf(limit),
        () => Infinity,
        fallback && lazily(fallback, firstOf),
      ),
    );
  }

  /** Replaces an error with a fallback value. */
  onErrorReturn<R>(...args: Filtered<R, unknown>): Mono<T | R, Absent> {
    return new Mono(returning(this.publisher, args));
  }

  /** Handles an error by switching to the Mono or promise that `fallback` returns. */
  onErrorResume<S extends SingleSource>(fallback: (error: unknown) => S): Mono<T | ValueOf<S>, Absent | AbsentOf<S>>;
  onErrorResume<S extends SingleSource, E>(
    only: ErrorFilter<E>,
    fallback: (error: E) => S,
  ): Mono<T | ValueOf<S>, Absent | AbsentOf<S>>;
  onErrorResume<E>(...args: Filtered<(error: E) => SingleSource, E>): Mono<unknown> {
    return new Mono(resuming(this.publisher, args, firstOf));
  }

  /** Completes empty if an earlier operator in this chain fails on the value. */
  onErrorContinue(report: (error: unknown, value: unknown) => void): Mono<T>;
  onErrorContinue<E>(only: ErrorFilter<E>, report: (error: E, value: unknown) => void): Mono<T>;
  onErrorContinue<E>(...args: Filtered<(error: E, value: unknown) => void, E>): Mono<T> {
    return new Mono(continuing(this.publisher, args));
  }

  /** Waits `millis` milliseconds before emitting the value. */
  delayElement(millis: number): Mono<T, Absent> {
    return new Mono(delayElements(this.publisher, millis));
  }

  /** Holds the value until the source that `trigger` returns has completed, such as a write to an audit log. */
  delayUntil(trigger: (value: T) => AnySource): Mono<T, Absent> {
    return new Mono(delayUntil(this.publisher, (value) => toPublisher(trigger(value))));
  }

  /** Pairs the value with the milliseconds since subscription. */
  elapsed(): Mono<[millis: number, value: T], Absent> {
    return new Mono(elapsed(this.publisher));
  }

  /** Calls `callback` with the value, or with `undefined` if the Mono completes without a value. */
  doOnSuccess(callback: (value: T | Absent) => void): Mono<T, Absent> {
    const whenEmpty = peek<T>(empty, { complete: () => callback(undefined as Absent) });
    return new Mono(switchIfEmpty(peek(this.publisher, { next: callback }), whenEmpty));
  }

  /**
   * Calls `callback` before the value, an empty completion or an error is passed on. It is not called on cancellation.
   */
  override doOnTerminate(callback: () => void): this {
    return this.derive(this.doOnError(() => callback()).doOnSuccess(() => callback()).publisher);
  }

  /**
   * Shares one subscription among all subscribers, and cancels it if they all cancel before the result arrives. Later
   * subscribers get the same result.
   */
  share(): Mono<T, Absent> {
    return new Mono(shareOne(this.publisher));
  }

  /** Subscribes once and caches the result, even an error. The result is kept forever, or for `ttl` milliseconds. */
  cache(options?: { readonly ttl?: number | undefined }): Mono<T, Absent> {
    if (typeof options === 'number')
      throw invalidArgument('A Mono has no history to count; for a time, write cache({ ttl })');
    checkOptions('cache', options, ['ttl']);
    const { ttl = Infinity } = options ?? {};
    return new Mono(checkDuration('ttl', ttl) === Infinity ? cache(this.publisher, 1) : cacheFor(this.publisher, ttl));
  }

  /** @internal */
  protected derive(publisher: Publisher<T>): this {
    return new Mono(publisher) as this;
  }
}
