import {
  type Cleanup,
  completionOf,
  continuing,
  elementsOf,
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
import type { Context } from './core/context.ts';
import { checkCount } from './core/errors.ts';
import { LARGE_PREFETCH, MOST_REMEMBERED } from './core/inlet.ts';
import { checkOptions } from './core/options.ts';
import type { Publisher } from './core/publisher.ts';
import type { SynchronousSink } from './core/synchronous-sink.ts';
import { cache, cacheAll, share } from './hot/share.ts';
import { type AbsentOf, firstOf, Mono, type Single, type SingleSource } from './mono.ts';
import { absorb, limitRate, type OverflowStrategy } from './operators/backpressure.ts';
import { buffer, bufferTimeout } from './operators/buffer.ts';
import { combineLatest, firstWithSignal, zip } from './operators/combine.ts';
import { concat, concatMap } from './operators/concat.ts';
import { expand } from './operators/expand.ts';
import { type ErrorFilter, switchIfEmpty } from './operators/fallback.ts';
import { flatMap, flatMapSequential, merge } from './operators/flat-map.ts';
import { groupBy, window } from './operators/group.ts';
import { andThen, collectList, collectMap, count, ignoreElements, reduce, single } from './operators/reduce.ts';
import { repeat } from './operators/resubscribe.ts';
import { skip, take, takeUntil, takeUntilOther, takeWhile } from './operators/slice.ts';
import { distinct, distinctUntilChanged, elapsed, index, scan } from './operators/stateful.ts';
import { switchMap } from './operators/switch-map.ts';
import { type FirstSignal, switchOnFirst } from './operators/switch-on-first.ts';
import { delayElements, delaySequence, sample } from './operators/time.ts';
import { timeout } from './operators/timeout.ts';
import { filter, handle, map } from './operators/transform.ts';
import { delayUntil, filterWhen } from './operators/when.ts';
import { create, type FluxSink } from './sources/create.ts';
import { defer } from './sources/defer.ts';
import { type Source, toPublisher, type ValueOf } from './sources/from.ts';
import { generate } from './sources/generate.ts';
import { fromArray, range } from './sources/range.ts';
import { empty, Just, never } from './sources/scalar.ts';
import { interval } from './sources/timers.ts';
import { using, usingWhen } from './sources/using.ts';

type AnySource = Source<unknown>;

/** A Flux from `groupBy`, which emits the values that have the same key. You can subscribe only once. */
export interface GroupedFlux<K, T> extends Flux<T> {
  /** The key that all values in this group have. */
  readonly key: K;
}

/**
 * A lazy sequence of any number of values, delivered no faster than they are requested.
 *
 * Callbacks of `flatMap`, `concatMap`, `flatMapSequential` and `switchMap` may return a Publisher, promise, iterable or
 * stream. `null` and `undefined` mean empty only in `justOrEmpty`, `fromCallable` and `fromPromise`.
 * `Readable.from(flux)` and `ReadableStream.from(flux)` turn a Flux into a stream.
 *
 * Repeats, retries and recursion through `flatMap` or `defer` cannot overflow the stack. A chain of thousands of `map`
 * or `filter` operators can overflow it.
 *
 * Use `flatMap` or `filterWhen` for asynchronous work. If a predicate, a key function, `handle` or `onErrorMap` returns
 * a promise, Mono or Flux, the chain fails with `SLUICE_INVALID_ARGUMENT`. Operators such as `map` and `doOnNext` do
 * not wait for an `async` callback. A rejection is then reported as undeliverable, and does not end the process.
 *
 * @example
 * ```ts
 * import { Flux } from 'sluice/reactive';
 *
 * for await (const batch of Flux.range(1, 1000).map(String).buffer(100)) console.log(batch);
 * ```
 */
export class Flux<T> extends Chain<T> {
  /** Emits the given values in order to each subscriber. */
  static just<T extends readonly unknown[]>(...values: T): Flux<T[number]> {
    return new Flux(values.length === 1 ? new Just(values[0]) : fromArray(values));
  }

  /** Completes at once, with no value. */
  static empty<T = never>(): Flux<T> {
    return new Flux<T>(empty);
  }

  /** Fails at once with the error. If you pass a function, it is called for each subscriber to create the error. */
  static error<T = never>(error: unknown): Flux<T> {
    return new Flux<T>(failing(error));
  }

  /** Sends nothing, and never ends. */
  static never<T = never>(): Flux<T> {
    return new Flux<T>(never);
  }

  /**
   * Creates a Flux from a Publisher, promise, iterable, async iterable or stream. The source is read only as values are
   * requested, and is closed on cancellation.
   *
   * Cancelling `Flux.concat(first, Flux.from(stream))` closes `stream`, even if reading has not started. In these
   * cases, an unread stream stays open:
   *
   * - The stream is a fallback that was not needed.
   * - The stream is a later source of a `concat` that fails.
   * - The stream comes before `retry`, `repeat`, or `timeout` with a fallback.
   *
   * To avoid a leak, open these streams inside `defer`.
   */
  static from<S extends AnySource>(source: S): Flux<ValueOf<S>> {
    return new Flux(toPublisher(source));
  }

  /** Calls `make` for each subscriber, and emits the values of the source that `make` returns. */
  static defer<S extends AnySource>(make: () => S): Flux<ValueOf<S>> {
    return new Flux(lazily(make));
  }

  /** Works like `defer`, but passes the subscriber's Context to `make`. */
  static deferContextual<S extends AnySource>(make: (context: Context) => S): Flux<ValueOf<S>> {
    return new Flux(defer((context) => toPublisher(make(context))));
  }

  /** Emits `count` consecutive whole numbers, beginning with `start`. */
  static range(start: number, count: number): Flux<number> {
    return new Flux(range(start, count));
  }

  /**
   * Emits 0, 1, 2 and so on, one number every `period` milliseconds. A tick with no demand causes an overflow error.
   */
  static interval(period: number): Flux<number>;
  /** Emits 0 after `delay` milliseconds, which may be 0, and then the next number every `period` milliseconds. */
  static interval(delay: number, period: number): Flux<number>;
  static interval(delay: number, period: number = delay): Flux<number> {
    return new Flux(interval(delay, period));
  }

  /**
   * Creates a Flux from a callback-based API. Values that have not been requested wait in a buffer, which holds 256
   * values by default. If the buffer overflows, the Flux fails.
   *
   * The sink's `onDispose` callback runs before the last signal.
   */
  static create<T>(produce: (sink: FluxSink<T>) => unknown, options?: { readonly bufferSize?: number }): Flux<T> {
    checkOptions('Flux.create', options, ['bufferSize']);
    return new Flux(create(produce, options?.bufferSize));
  }

  /** Calls `step` once for each value requested. */
  static generate<T>(step: (sink: SynchronousSink<T>) => void): Flux<T>;
  /** Calls `step` once for each value requested, with the state that it last returned. */
  static generate<T, State>(
    initial: () => State,
    step: (state: State, sink: SynchronousSink<T>) => State,
    cleanup?: (state: State) => void,
  ): Flux<T>;
  static generate<T>(
    first: (sink: SynchronousSink<T>) => unknown,
    step?: (state: unknown, sink: SynchronousSink<T>) => unknown,
    cleanup?: (state: unknown) => void,
  ): Flux<T> {
    if (step) return new Flux(generate(first as () => unknown, step, cleanup));
    return new Flux(
      generate<T, unknown>(
        () => undefined,
        (_, sink) => first(sink),
      ),
    );
  }

  /**
   * Acquires a resource for each subscriber, and emits the values of the source that `use` returns. The resource is
   * released on cancellation, or before completion or an error is passed on.
   */
  static using<R, S extends AnySource>(
    acquire: () => R,
    use: (resource: R) => S,
    release: Release<R>,
  ): Flux<ValueOf<S>> {
    return new Flux(
      using(
        acquire,
        (resource) => toPublisher(use(resource)),
        (resource) => completionOf(release(resource)),
      ),
    );
  }

  /**
   * Like `using`, but the resource is acquired asynchronously, and the cleanup can differ for completion, error and
   * cancellation. Use it for a transaction, for example.
   *
   * A resource that a promise delivers after cancellation is also released, unless an operator such as `map` stands
   * between the promise and `usingWhen`.
   */
  static usingWhen<A extends SingleSource, S extends AnySource>(
    acquire: A,
    use: (resource: ValueOf<A>) => S,
    cleanup: Cleanup<ValueOf<A>>,
  ): Flux<ValueOf<S>> {
    const open = (resource: ValueOf<A>): Publisher<ValueOf<S>> => toPublisher(use(resource));
    return new Flux(usingWhen(firstOf(acquire), open, releaserOf(cleanup)));
  }

  /** Emits the values of each source in turn. A source is subscribed to when the previous source has completed. */
  static concat<S extends readonly AnySource[]>(...sources: S): Flux<ValueOf<S[number]>> {
    return new Flux(concat(sources.map(toPublisher)) as Publisher<ValueOf<S[number]>>);
  }

  /** Subscribes to all sources at once, and emits their values as they arrive. */
  static merge<S extends readonly AnySource[]>(...sources: S): Flux<ValueOf<S[number]>> {
    return new Flux(merge(sources.map(toPublisher)) as Publisher<ValueOf<S[number]>>);
  }

  /**
   * Emits a tuple of the sources' first values, then a tuple of their second values, and so on. The Flux completes when
   * the shortest source has no more values.
   */
  static zip<S extends readonly AnySource[]>(...sources: S): Flux<ValuesOf<S>> {
    return new Flux(zip(sources.map(toPublisher)) as Publisher<ValuesOf<S>>);
  }

  /**
   * Emits a tuple of each source's latest value whenever a source emits. The first tuple is emitted when every source
   * has emitted a value.
   */
  static combineLatest<S extends readonly AnySource[]>(...sources: S): Flux<ValuesOf<S>> {
    return new Flux(combineLatest(sources.map(toPublisher)) as Publisher<ValuesOf<S>>);
  }

  /** Uses the first source that emits a value, completes or fails, and cancels the other sources. */
  static firstWithSignal<S extends readonly AnySource[]>(...sources: S): Flux<ValueOf<S[number]>> {
    return new Flux(firstWithSignal(sources.map(toPublisher)) as Publisher<ValueOf<S[number]>>);
  }

  /** Transforms each value. A promise from `mapper` is not awaited. To wait for it, use `flatMap` or `concatMap`. */
  map<R>(mapper: (value: T) => R): Flux<R> {
    return new Flux(map(this.publisher, mapper));
  }

  /** Keeps the values that pass the test. For an asynchronous test, use `filterWhen`. */
  filter<R extends T>(predicate: (value: T) => value is R): Flux<R>;
  filter(predicate: (value: T) => boolean): Flux<T>;
  filter(predicate: (value: T) => boolean): Flux<T> {
    return new Flux(filter(this.publisher, predicate));
  }

  /** Maps, filters and ends in one step. The handler may emit at most one value for each value that it receives. */
  handle<R>(handler: (value: T, sink: SynchronousSink<R>) => void): Flux<R> {
    return new Flux(handle(this.publisher, handler));
  }

  /** Emits the running total after each value. If you pass a seed, the seed is emitted first. */
  scan(step: (total: T, value: T) => T): Flux<T>;
  scan<A>(step: (total: A, value: T) => A, seed: A): Flux<A>;
  scan<A>(step: (total: A, value: T) => A, ...seed: [] | [A]): Flux<A> {
    return new Flux(scan(this.publisher, step, seed));
  }

  /** Combines all values with `step`, and emits the final total. Without a seed, an empty Flux gives an empty Mono. */
  reduce(step: (total: T, value: T) => T): Mono<T>;
  reduce<A>(step: (total: A, value: T) => A, seed: A): Single<A>;
  reduce<A>(step: (total: A, value: T) => A, ...seed: [] | [A]): Mono<A> {
    return new Mono(reduce(this.publisher, step, seed));
  }

  /** Emits the number of values when the Flux completes. */
  count(): Single<number> {
    return new Mono(count(this.publisher));
  }

  /** Collects all values into one array. The array has no size limit. */
  collectList(): Single<T[]> {
    return new Mono(collectList(this.publisher));
  }

  /**
   * Collects all values into one Map, which has no size limit. If several values have the same key, the last is kept.
   */
  collectMap<K, V = T>(
    keyOf: (value: T) => K,
    entryOf: (value: T) => V = (value) => value as unknown as V,
  ): Single<Map<K, V>> {
    return new Mono(collectMap(this.publisher, keyOf, entryOf));
  }

  /**
   * Emits the first value, and then cancels the source.
   *
   * The value is emitted while the source's resources are still open.
   */
  next(): Mono<T> {
    return new Mono(take(this.publisher, 1));
  }

  /** Emits the only value. Fails if the Flux has no value, or more than one value. */
  single(): Single<T> {
    return new Mono(single(this.publisher));
  }

  /** Collects the values into arrays of `size` values. The last array may be shorter. */
  buffer(size: number): Flux<T[]> {
    return new Flux(buffer(this.publisher, size));
  }

  /**
   * Collects the values into arrays of up to `size` values. An array is ready when it is full, or `millis` milliseconds
   * after its first value. A ready array is emitted as soon as the subscriber requests it.
   *
   * The operator buffers at most one array.
   */
  bufferTimeout(size: number, millis: number): Flux<T[]> {
    return new Flux(bufferTimeout(this.publisher, size, millis));
  }

  /**
   * Splits the values into Fluxes of `size` values. Read each inner Flux only once. Together they buffer up to 256
   * values.
   */
  window(size: number): Flux<Flux<T>> {
    return new Flux(window(this.publisher, size, LARGE_PREFETCH, (values) => new Flux(values)));
  }

  /**
   * Splits the values into one Flux for each key. Read each group only once. Together the groups buffer up to
   * `prefetch` values (256 by default), so read all groups concurrently: give `flatMap` a concurrency above the number
   * of keys. Otherwise the Flux can fail with `SLUICE_GROUPS_STALLED`.
   *
   * That failure comes within a second after waiting groups fill the buffer. Groups or windows that you receive but
   * never subscribe to cause the same error after 10 seconds. Do not use `flatMapSequential` on groups, because the
   * chain can hang without an error.
   */
  groupBy<K>(keyOf: (value: T) => K, prefetch?: number): Flux<GroupedFlux<K, T>>;
  groupBy<K, V>(keyOf: (value: T) => K, entryOf: (value: T) => V, prefetch?: number): Flux<GroupedFlux<K, V>>;
  groupBy(keyOf: (value: T) => unknown, second?: number | ((value: T) => unknown), third?: number): Flux<unknown> {
    const [entryOf, prefetch = LARGE_PREFETCH] = typeof second === 'function' ? [second, third] : [undefined, second];
    const wrap = (values: Publisher<T>, key: unknown): unknown =>
      Object.assign(new Flux(entryOf ? map(values, entryOf) : values), { key });
    return new Flux(groupBy(this.publisher, keyOf, prefetch, wrap));
  }

  /** Pairs each value with its position, counted from 0. */
  index(): Flux<[index: number, value: T]>;
  index<R>(combine: (index: number, value: T) => R): Flux<R>;
  index(combine: (index: number, value: T) => unknown = (...pair) => pair): Flux<unknown> {
    return new Flux(index(this.publisher, combine));
  }

  /** Keeps the values whose asynchronous test gives `true`. One test runs at a time. */
  filterWhen(test: (value: T) => Source<boolean>): Flux<T> {
    return new Flux(filterWhen(this.publisher, (value) => toPublisher(test(value))));
  }

  /**
   * Emits the newest value every `period` milliseconds, if a new value has arrived. The last value is emitted at the
   * end.
   *
   * If a period ends without demand, the value waits for demand.
   */
  sample(period: number): Flux<T> {
    return new Flux(sample(this.publisher, period));
  }

  /**
   * Drops each value whose key has been seen before. Fails if there are more than `limit` keys (a million by default).
   */
  distinct(keyOf: (value: T) => unknown = (value) => value, limit: number = MOST_REMEMBERED): Flux<T> {
    return new Flux(distinct(this.publisher, keyOf, limit));
  }

  /** Drops each value whose key is the same as the previous value's key. */
  distinctUntilChanged(keyOf: (value: T) => unknown = (value) => value): Flux<T> {
    return new Flux(distinctUntilChanged(this.publisher, keyOf));
  }

  /** Emits the first `count` values, and then completes. No more than `count` values are requested from the source. */
  take(count: number): Flux<T> {
    return new Flux(take(this.publisher, count));
  }

  /** Emits values while they pass the test. The first value that fails the test is not emitted. */
  takeWhile<R extends T>(predicate: (value: T) => value is R): Flux<R>;
  takeWhile(predicate: (value: T) => boolean): Flux<T>;
  takeWhile(predicate: (value: T) => boolean): Flux<T> {
    return new Flux(takeWhile(this.publisher, predicate));
  }

  /**
   * Emits values until a value passes the test. That value is emitted too.
   *
   * If the test throws, the value is discarded.
   */
  takeUntil(predicate: (value: T) => boolean): Flux<T> {
    return new Flux(takeUntil(this.publisher, predicate));
  }

  /** Emits values until `other` emits a value or ends. */
  takeUntilOther(other: AnySource): Flux<T> {
    return new Flux(takeUntilOther(this.publisher, toPublisher(other)));
  }

  /** Drops the first `count` values. */
  skip(count: number): Flux<T> {
    return new Flux(skip(this.publisher, count));
  }

  /** Sends these values first, and subscribes to this Flux only after them. */
  startWith<R extends readonly unknown[]>(...values: R): Flux<T | R[number]> {
    return new Flux(concat<T | R[number]>([fromArray(values), this.publisher], this.publisher));
  }

  /** Emits the values of this Flux. When this Flux completes, subscribes to `other` and emits its values. */
  concatWith<S extends AnySource>(other: S): Flux<T | ValueOf<S>> {
    return new Flux(concat<T | ValueOf<S>>([this.publisher, toPublisher(other)], this.publisher));
  }

  /** Subscribes to this Flux and `other` at once, and emits their values as they arrive. */
  mergeWith<S extends AnySource>(other: S): Flux<T | ValueOf<S>> {
    return new Flux(merge<T | ValueOf<S>>([this.publisher, toPublisher(other)], this.publisher));
  }

  /** Pairs each value with the value at the same position in `other`. */
  zipWith<S extends AnySource>(other: S): Flux<[T, ValueOf<S>]>;
  zipWith<S extends AnySource, R>(other: S, combine: (mine: T, theirs: ValueOf<S>) => R): Flux<R>;
  zipWith(other: AnySource, combine?: (mine: T, theirs: unknown) => unknown): Flux<unknown> {
    const pairs = zip([this.publisher, toPublisher(other)], this.publisher);
    return new Flux(combine ? map(pairs, ([mine, theirs]) => combine(mine as T, theirs)) : pairs);
  }

  /**
   * Maps each value to a source, and emits the values of those sources as they arrive. Up to `concurrency` sources run
   * at once, 256 by default.
   */
  flatMap<S extends AnySource>(mapper: (value: T) => S, concurrency: number = LARGE_PREFETCH): Flux<ValueOf<S>> {
    return new Flux(flatMap(this.publisher, (value) => toPublisher(mapper(value)), concurrency));
  }

  /** Works like `flatMap`, but emits the results in the order of the original values. */
  flatMapSequential<S extends AnySource>(
    mapper: (value: T) => S,
    concurrency: number = LARGE_PREFETCH,
  ): Flux<ValueOf<S>> {
    return new Flux(flatMapSequential(this.publisher, (value) => toPublisher(mapper(value)), concurrency));
  }

  /**
   * Maps each value to a source, and runs those sources one at a time. The next value is requested only when the
   * current source has completed.
   */
  concatMap<S extends AnySource>(mapper: (value: T) => S): Flux<ValueOf<S>> {
    return new Flux(concatMap(this.publisher, (value) => toPublisher(mapper(value))));
  }

  /** Maps each value to an array or other iterable, and emits all the elements in order. */
  flatMapIterable<R>(mapper: (value: T) => Iterable<R>): Flux<R> {
    return new Flux(concatMap(this.publisher, (value) => elementsOf(mapper(value))));
  }

  /**
   * Emits each value, then the values that `expander` returns for it, and so on, breadth first and without growing the
   * call stack. Use it to follow pagination. Up to `capacity` values (a million by default) can wait to be expanded.
   *
   * `expander` is called only when the operator is ready to subscribe to its result.
   */
  expand(expander: (value: T) => Source<T>, capacity: number = MOST_REMEMBERED): Flux<T> {
    return new Flux(expand(this.publisher, (value) => toPublisher(expander(value)) as Publisher<T>, capacity));
  }

  /**
   * Uses the first signal, such as a header line, to choose how to transform the Flux. The Flux that `transform`
   * receives still includes the first signal.
   *
   * The operator buffers at most one value.
   */
  switchOnFirst<S extends AnySource>(transform: (first: FirstSignal<T>, whole: Flux<T>) => S): Flux<ValueOf<S>> {
    return new Flux(switchOnFirst(this.publisher, (first, whole) => toPublisher(transform(first, new Flux(whole)))));
  }

  /**
   * Maps each value to a source, and emits the values of the newest source. Each new value cancels the previous source.
   */
  switchMap<S extends AnySource>(mapper: (value: T) => S): Flux<ValueOf<S>> {
    return new Flux(switchMap(this.publisher, (value) => toPublisher(mapper(value))));
  }

  /** Emits `value` if the Flux completes without any value. */
  defaultIfEmpty<R>(value: R): Flux<T | R> {
    return new Flux(switchIfEmpty<T | R>(this.publisher, new Just(value)));
  }

  /**
   * Switches to `alternative` if the Flux is empty. Pass a function to create the alternative only when it is needed.
   */
  switchIfEmpty<S extends AnySource>(alternative: Lazy<S>): Flux<T | ValueOf<S>> {
    return new Flux(switchIfEmpty<T | ValueOf<S>>(this.publisher, lazily(alternative)));
  }

  /** Subscribes again after completion, `times` more times. */
  repeat(times = Infinity): Flux<T> {
    return new Flux(repeat(this.publisher, times));
  }

  /** Drops the values, and passes on only the completion or the error. */
  ignoreElements(): Mono<never> {
    return new Mono(ignoreElements(this.publisher));
  }

  /** Ignores the values. When the Flux completes, subscribes to `next` and emits its result. */
  andThen<S extends SingleSource>(next: Lazy<S>): Mono<ValueOf<S>, AbsentOf<S>> {
    return new Mono(andThen(this.publisher, lazily(next, firstOf)));
  }

  /** Ignores the values, and emits `value` when the Flux completes. */
  thenReturn<R>(value: R): Single<R> {
    return new Mono(andThen(this.publisher, new Just(value)));
  }

  /** Ignores the values. When the Flux completes, subscribes to `next` and emits all its values. */
  thenMany<S extends AnySource>(next: Lazy<S>): Flux<ValueOf<S>> {
    return new Flux(andThen(this.publisher, lazily(next)));
  }

  /**
   * Fails, or switches to `fallback`, when `limit` milliseconds pass without a signal. If `limit` is a source, only the
   * first value has a deadline: it must arrive before that source emits or ends. With `{ first, next }`, `first` limits
   * the wait for the first value, and `next` gives the limit after each value.
   */
  timeout<S extends AnySource = never>(
    limit: Limit | { readonly first: Limit; readonly next: number | ((value: T) => Limit) },
    fallback?: Lazy<S>,
  ): Flux<T | ValueOf<S>> {
    if (typeof limit === 'object' && 'first' in limit) checkOptions('timeout', limit, ['first', 'next']);
    const { first, next } =
      typeof limit !== 'object'
        ? { first: limit, next: limit }
        : 'first' in limit
          ? limit
          : { first: limit, next: Infinity };
    const limitAfter = (value: unknown) => timeLimitOf(typeof next === 'function' ? next(value as T) : next);
    return new Flux(
      timeout<T | ValueOf<S>>(this.publisher, timeLimitOf(first), limitAfter, fallback && lazily(fallback)),
    );
  }

  /** Replaces an error with a fallback value, and then completes. */
  onErrorReturn<R>(...args: Filtered<R, unknown>): Flux<T | R> {
    return new Flux(returning(this.publisher, args));
  }

  /**
   * Handles an error by switching to the source that `fallback` returns.
   *
   * If `fallback` throws, the new error has the original error in `suppressed`.
   */
  onErrorResume<S extends AnySource>(fallback: (error: unknown) => S): Flux<T | ValueOf<S>>;
  onErrorResume<S extends AnySource, E>(only: ErrorFilter<E>, fallback: (error: E) => S): Flux<T | ValueOf<S>>;
  onErrorResume<E>(...args: Filtered<(error: E) => AnySource, E>): Flux<unknown> {
    return new Flux(resuming(this.publisher, args));
  }

  /**
   * Skips a value if an earlier operator in this chain fails on that value. It cannot resume a source that has failed.
   *
   * If an inner publisher fails, that publisher ends, and the chain continues with the next outer value.
   */
  onErrorContinue(report: (error: unknown, value: unknown) => void): Flux<T>;
  onErrorContinue<E>(only: ErrorFilter<E>, report: (error: E, value: unknown) => void): Flux<T>;
  onErrorContinue<E>(...args: Filtered<(error: E, value: unknown) => void, E>): Flux<T> {
    return new Flux(continuing(this.publisher, args));
  }

  /** Waits `millis` milliseconds before emitting each value. The waits run one after another, so they add up. */
  delayElements(millis: number): Flux<T> {
    return new Flux(delayElements(this.publisher, millis));
  }

  /** Holds each value until the source that `trigger` returns has completed, such as a write to an audit log. */
  delayUntil(trigger: (value: T) => AnySource): Flux<T> {
    return new Flux(delayUntil(this.publisher, (value) => toPublisher(trigger(value))));
  }

  /**
   * Delays the whole sequence by `millis`, keeping the intervals between values. Requested values are buffered
   * meanwhile.
   *
   * Completion is always delayed too.
   */
  delaySequence(millis: number): Flux<T> {
    return new Flux(delaySequence(this.publisher, millis));
  }

  /**
   * Pairs each value with the milliseconds since the previous value. For the first value, the time is counted from
   * subscription.
   */
  elapsed(): Flux<[millis: number, value: T]> {
    return new Flux(elapsed(this.publisher));
  }

  /**
   * Requests at most `prefetch` values from the source at a time. More values are requested when three quarters of them
   * have been emitted.
   */
  limitRate(prefetch: number): Flux<T> {
    return new Flux(limitRate(this.publisher, prefetch));
  }

  /**
   * Requests all values, and buffers up to `capacity` values for a slow subscriber. By default an overflow is an error.
   */
  onBackpressureBuffer(
    capacity: number = LARGE_PREFETCH,
    options?: { readonly overflow?: OverflowStrategy; readonly onDrop?: (value: T) => void },
  ): Flux<T> {
    checkOptions('onBackpressureBuffer', options, ['overflow', 'onDrop']);
    return new Flux(
      absorb(this.publisher, checkCount('capacity', capacity), options?.overflow ?? 'error', options?.onDrop),
    );
  }

  /** Drops values that arrive while the subscriber has no demand. */
  onBackpressureDrop(onDrop?: (value: T) => void): Flux<T> {
    return new Flux(absorb(this.publisher, 0, 'drop-latest', onDrop));
  }

  /**
   * Keeps only the newest value while the subscriber has no demand.
   *
   * Buffered values are delivered before an error.
   */
  onBackpressureLatest(): Flux<T> {
    return new Flux(absorb(this.publisher, 1, 'drop-oldest'));
  }

  /**
   * Shares one subscription among all subscribers, at the pace of the slowest. It is cancelled when no subscriber is
   * left.
   *
   * Buffered values are delivered before an error.
   */
  share(): Flux<T> {
    return new Flux(share(this.publisher));
  }

  /**
   * Subscribes once and never cancels. A new subscriber first gets the last `history` values. By default all values are
   * kept, and more than 65,536 values cause an overflow error.
   */
  cache(history?: number): Flux<T> {
    return new Flux(history === undefined ? cacheAll(this.publisher) : cache(this.publisher, history));
  }

  /** @internal */
  protected derive(publisher: Publisher<T>): this {
    return new Flux(publisher) as this;
  }
}
