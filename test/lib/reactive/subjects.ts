import { Readable } from 'node:stream';
import { Context, Flux, Mono, Retry, Schedulers, Sinks } from '../../../src/lib/reactive/index.ts';

// Every source and operator, each set up so that its right output is known.

export const upTo = (count) => Array.from({ length: count }, (_, index) => index);
const same = (values) => values;
const nothing = () => {};
const only = (compute) => (values) => [compute(values)];
const rethrow = (error) => Mono.error(error);

function filled(sink, count) {
  for (const value of upTo(count)) sink.tryEmitNext(value);
  sink.tryEmitComplete();
  return sink.asFlux();
}

function settledSink(count) {
  const sink = Sinks.one();
  if (count > 0) sink.tryEmitValue(0);
  else sink.tryEmitEmpty();
  return sink.asMono();
}

async function* asyncValues(count) {
  yield* upTo(count);
}

const one = (count) => (count > 0 ? 0 : undefined);

/** Each makes a publisher of 0 up to `count`. */
export const sources = {
  'Flux.just': (count) => Flux.just(...upTo(count)),
  'Flux.empty': (count) => Flux.empty().concatWith(upTo(count)),
  'Flux.error': (count) => Flux.error(new Error('resumed')).onErrorResume(() => upTo(count)),
  'Flux.never': (count) => Flux.firstWithSignal(Flux.never(), upTo(count)),
  'Flux.range': (count) => Flux.range(0, count),
  'Flux.from array': (count) => Flux.from(upTo(count)),
  'Flux.from iterable': (count) => Flux.from(new Set(upTo(count))),
  'Flux.from async iterable': (count) => Flux.from(asyncValues(count)),
  'Flux.from Node stream': (count) => Flux.from(Readable.from(upTo(count))),
  'Flux.from web stream': (count) => Flux.from(ReadableStream.from(upTo(count))),
  'Flux.from Publisher': (count) =>
    Flux.from({ subscribe: (subscriber) => Flux.range(0, count).subscribe(subscriber) }),
  'Flux.defer': (count) => Flux.defer(() => upTo(count)),
  'Flux.deferContextual': (count) => Flux.deferContextual(() => upTo(count)),
  'Flux.interval': (count) => Flux.interval(1).take(count).onBackpressureBuffer(),
  'Flux.create': (count) =>
    Flux.create((sink) => {
      for (const value of upTo(count)) sink.next(value);
      sink.complete();
    }),
  'Flux.generate': (count) =>
    Flux.generate(
      () => 0,
      (index, sink) => {
        if (index < count) sink.next(index);
        else sink.complete();
        return index + 1;
      },
    ),
  'Sinks.unicast': (count) => filled(Sinks.unicast(), count),
  'Sinks.multicast': (count) => filled(Sinks.multicast(), count),
  'Sinks.replay': (count) => filled(Sinks.replay(), count),
};

/** Each makes a publisher of 0, or an empty one. */
export const monoSources = {
  'Mono.just': (count) => (count > 0 ? Mono.just(0) : Mono.empty()),
  'Mono.empty': (count) => Mono.empty().switchIfEmpty(Mono.justOrEmpty(one(count))),
  'Mono.error': (count) => Mono.error(new Error('resumed')).onErrorResume(() => Mono.justOrEmpty(one(count))),
  'Mono.never': (count) => Mono.never().timeout(1, Mono.justOrEmpty(one(count))),
  'Mono.justOrEmpty': (count) => Mono.justOrEmpty(one(count)),
  'Mono.from': (count) => Mono.from(upTo(count * 3)),
  'Mono.fromCallable': (count) => Mono.fromCallable(() => one(count)),
  'Mono.fromPromise': (count) => Mono.fromPromise(async () => one(count)),
  'Mono.defer': (count) => Mono.defer(() => Mono.justOrEmpty(one(count))),
  'Mono.deferContextual': (count) => Mono.deferContextual(() => Mono.justOrEmpty(one(count))),
  'Mono.delay': (count) => Mono.delay(1).filter(() => count > 0),
  'Mono.create': (count) => Mono.create((sink) => sink.success(...upTo(count))),
  'Sinks.one': settledSink,
};

/** `[apply, model]`: an operator on a source, and what it makes of an array. These exist on both Mono and Flux. */
export const sharedOperators = {
  map: [(source) => source.map((value) => value * 2), (values) => values.map((value) => value * 2)],
  filter: [
    (source) => source.filter((value) => value % 3 !== 1),
    (values) => values.filter((value) => value % 3 !== 1),
  ],
  handle: [
    (source) => source.handle((value, sink) => (value % 2 === 0 ? sink.next(value + 1) : undefined)),
    (values) => values.filter((value) => value % 2 === 0).map((value) => value + 1),
  ],
  transform: [(source) => source.transform(same), same],
  flatMap: [(source) => source.flatMap((value) => Mono.just(value + 1)), (values) => values.map((value) => value + 1)],
  defaultIfEmpty: [(source) => source.defaultIfEmpty(9), (values) => (values.length > 0 ? values : [9])],
  switchIfEmpty: [(source) => source.switchIfEmpty(() => Mono.just(9)), (values) => (values.length > 0 ? values : [9])],
  concatWith: [(source) => source.concatWith([7, 8]), (values) => [...values, 7, 8]],
  mergeWith: [(source) => source.mergeWith(Mono.empty()), same],
  takeUntilOther: [(source) => source.takeUntilOther(Flux.never()), same],
  ignoreElements: [(source) => source.ignoreElements(), () => []],
  andThen: [(source) => source.andThen(Mono.just(5)), () => [5]],
  thenReturn: [(source) => source.thenReturn(5), () => [5]],
  thenMany: [(source) => source.thenMany([5, 6]), () => [5, 6]],
  repeat: [(source) => source.repeat(1), (values) => [...values, ...values]],
  retry: [(source) => source.retry(0), same],
  retryWhen: [(source) => source.retryWhen(Retry.fixedDelay(1, 1).filter(() => false)), same],
  timeout: [(source) => source.timeout(60_000), same],
  onErrorReturn: [(source) => source.onErrorReturn(() => false, 1), same],
  onErrorResume: [(source) => source.onErrorResume(rethrow), same],
  onErrorMap: [(source) => source.onErrorMap(same), same],
  onErrorContinue: [(source) => source.onErrorContinue(() => false, nothing), same],
  elapsed: [(source) => source.elapsed().map(([, value]) => value), same],
  publishOn: [(source) => source.publishOn(Schedulers.eventLoop(), 4), same],
  'publishOn immediate': [(source) => source.publishOn(Schedulers.immediate(), 2), same],
  subscribeOn: [(source) => source.subscribeOn(Schedulers.microtask()), same],
  'subscribeOn immediate': [(source) => source.subscribeOn(Schedulers.immediate()), same],
  doOnSubscribe: [(source) => source.doOnSubscribe(nothing), same],
  doOnRequest: [(source) => source.doOnRequest(nothing), same],
  doOnNext: [(source) => source.doOnNext(nothing), same],
  doOnError: [(source) => source.doOnError(nothing), same],
  doOnComplete: [(source) => source.doOnComplete(nothing), same],
  doOnCancel: [(source) => source.doOnCancel(nothing), same],
  doOnTerminate: [(source) => source.doOnTerminate(nothing), same],
  doFinally: [(source) => source.doFinally(nothing), same],
  log: [(source) => source.log('test', nothing), same],
  checkpoint: [(source) => source.checkpoint('test'), same],
  contextWrite: [(source) => source.contextWrite(Context.of(Context.key('test'), 1)), same],
  contextCapture: [(source) => source.contextCapture(), same],
  doOnDiscard: [(source) => source.doOnDiscard(nothing), same],
  filterWhen: [
    (source) => source.filterWhen(async (value) => value % 3 !== 1),
    (values) => values.filter((value) => value % 3 !== 1),
  ],
  delayUntil: [(source) => source.delayUntil(async () => {}), same],
  expand: [
    (source) => source.expand((value) => (value >= 0 && value < 9 ? [-1 - value] : [])),
    (values) => [...values, ...values.filter((value) => value >= 0 && value < 9).map((value) => -1 - value)],
  ],
  'timeout by a publisher': [(source) => source.timeout(Flux.never()), same],
  'nested deeply': [(source) => upTo(200).reduce((inner) => Flux.defer(() => inner), source), same],
  share: [(source) => source.share(), same],
  cache: [(source) => source.cache(), same],
};

const twice = (value) => [value, value + 1];
const chunked = (values, size) =>
  upTo(Math.ceil(values.length / size)).map((index) => values.slice(index * size, (index + 1) * size));
const sum = (values) => values.reduce((total, value) => total + value, 0);
const before = (values, predicate, extra) =>
  values.some(predicate) ? values.slice(0, values.findIndex(predicate) + extra) : values;

export const fluxOperators = {
  ...sharedOperators,
  scan: [
    (source) => source.scan((total, value) => total + value, 0),
    (values) => upTo(values.length + 1).map((end) => sum(values.slice(0, end))),
  ],
  reduce: [(source) => source.reduce((total, value) => total + value, 0), only(sum)],
  count: [(source) => source.count(), only((values) => values.length)],
  collectList: [(source) => source.collectList().map(sum), only(sum)],
  next: [(source) => source.next(), (values) => values.slice(0, 1)],
  single: [(source) => source.count().flux().single(), only((values) => values.length)],
  buffer: [(source) => source.buffer(3).map(sum), (values) => chunked(values, 3).map(sum)],
  bufferTimeout: [(source) => source.bufferTimeout(3, 60_000).map(sum), (values) => chunked(values, 3).map(sum)],
  distinctUntilChanged: [
    (source) => source.distinctUntilChanged((value) => value >> 1),
    (values) => values.filter((value, index) => index === 0 || value >> 1 !== values[index - 1] >> 1),
  ],
  collectMap: [(source) => source.collectMap(same).map((map) => map.size), only((values) => new Set(values).size)],
  distinct: [
    (source) => source.distinct((value) => value % 7),
    (values) => values.filter((value, at) => values.findIndex((other) => other % 7 === value % 7) === at),
  ],
  index: [(source) => source.index().map(sum), (values) => values.map((value, at) => value + at)],
  flatMapIterable: [
    (source) => source.flatMapIterable((value) => twice(value).values()),
    (values) => values.flatMap(twice),
  ],
  sample: [(source) => source.sample(60_000), (values) => values.slice(-1)],
  switchOnFirst: [
    (source) => source.switchOnFirst((first, whole) => whole.map((value) => value + first.value)),
    (values) => values.map((value) => value + values[0]),
  ],
  window: [
    (source) => source.window(3).concatMap((window) => window.collectList().map(sum)),
    (values) => chunked(values, 3).map(sum),
  ],
  'window cut short': [
    (source) => source.window(3).concatMap((window) => window.take(1)),
    (values) => values.filter((_, at) => at % 3 === 0),
  ],
  groupBy: [
    (source) => source.groupBy((value) => value % 3, 4).flatMapSequential((group) => group.count()),
    (values) =>
      [...new Set(values.map((value) => value % 3))].map((key) => values.filter((value) => value % 3 === key).length),
  ],
  take: [(source) => source.take(20), (values) => values.slice(0, 20)],
  takeWhile: [
    (source) => source.takeWhile((value) => value < 30),
    (values) => before(values, (value) => value >= 30, 0),
  ],
  takeUntil: [
    (source) => source.takeUntil((value) => value > 30),
    (values) => before(values, (value) => value > 30, 1),
  ],
  skip: [(source) => source.skip(2), (values) => values.slice(2)],
  startWith: [(source) => source.startWith(7, 8), (values) => [7, 8, ...values]],
  zipWith: [
    (source) => source.zipWith(Flux.range(0, Infinity), (a, b) => a + b),
    (values) => values.map((value, index) => value + index),
  ],
  'flatMap one at a time': [(source) => source.flatMap(twice, 1), (values) => values.flatMap(twice)],
  'flatMap to promises': [(source) => source.flatMap(async (value) => value, 4), same],
  concatMap: [(source) => source.concatMap(twice), (values) => values.flatMap(twice)],
  'concatMap to promises': [(source) => source.concatMap(async (value) => value), same],
  flatMapSequential: [
    (source) =>
      source.flatMapSequential(
        (value) => Flux.from(twice(value)).subscribeOn(value % 2 ? Schedulers.immediate() : Schedulers.microtask()),
        3,
      ),
    (values) => values.flatMap(twice),
  ],
  switchMap: [(source) => source.collectList().flux().switchMap(same), same],
  delayElements: [(source) => source.take(4).delayElements(1), (values) => values.slice(0, 4)],
  delaySequence: [(source) => source.take(6).delaySequence(1), (values) => values.slice(0, 6)],
  limitRate: [(source) => source.limitRate(4), same],
  onBackpressureBuffer: [(source) => source.onBackpressureBuffer(100_000), same],
  onBackpressureDrop: [(source) => source.onBackpressureDrop().onBackpressureBuffer(100_000), same],
  onBackpressureLatest: [(source) => source.count().flux().onBackpressureLatest(), only((values) => values.length)],
  'Flux.concat': [(source) => Flux.concat([1], source, [2]), (values) => [1, ...values, 2]],
  'Flux.merge': [(source) => Flux.merge([], source), same],
  'Flux.zip': [
    (source) => Flux.zip(Flux.range(0, 25), source).map(sum),
    (values) => values.slice(0, 25).map((value, index) => value + index),
  ],
  'Flux.combineLatest': [
    (source) => Flux.combineLatest([1], source).map(sum),
    (values) => values.map((value) => value + 1),
  ],
  'Flux.firstWithSignal': [(source) => Flux.firstWithSignal(source, Flux.never()), same],
  'Flux.using': [(source) => Flux.using(() => source, same, nothing), same],
  'Flux.usingWhen': [
    (source) =>
      Flux.usingWhen(
        Mono.just(1),
        () => source,
        async () => {},
      ),
    same,
  ],
};

export const monoOperators = {
  ...sharedOperators,
  flux: [(source) => source.flux(), same],
  flatMapMany: [(source) => source.flatMapMany(twice), (values) => values.flatMap(twice)],
  single: [(source) => source.defaultIfEmpty(0).single(), () => [0]],
  zipWith: [(source) => source.zipWith(Mono.just(1), (a, b) => a + b), (values) => values.map((value) => value + 1)],
  repeatWhenEmpty: [(source) => source.defaultIfEmpty(0).repeatWhenEmpty(1), () => [0]],
  zipWhen: [
    (source) => source.zipWhen(async (value) => value + 1).map(sum),
    (values) => values.map((value) => 2 * value + 1),
  ],
  'Mono.when': [(source) => Mono.when(source, [1, 2]), () => []],
  delayElement: [(source) => source.delayElement(1), same],
  doOnSuccess: [(source) => source.doOnSuccess(nothing), same],
  'Mono.zip': [(source) => Mono.zip(source, Promise.resolve(1)).map(sum), (values) => values.map((value) => value + 1)],
  'Mono.firstWithSignal': [(source) => Mono.firstWithSignal(Mono.never(), source), same],
  'Mono.using': [(source) => Mono.using(() => source, same, nothing), same],
  'Mono.usingWhen': [
    (source) =>
      Mono.usingWhen(
        Mono.just(1),
        () => source,
        async () => {},
      ),
    same,
  ],
};
