import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Flux, Mono, Retry, Schedulers } from '../../../src/lib/reactive/index.ts';
import { StepVerifier, TestPublisher } from '../../../src/lib/testing/index.ts';
import { droppedErrors, probe, turn } from '../../support/probe.ts';

const boom = new Error('boom');
const later = (value) => Mono.delay(value).thenReturn(value);
const virtual = (make, options) => StepVerifier.withVirtualTime(make, options);
const failOn = (bad) => (value) => (value === bad ? assert.fail(`bad ${value}`) : value);

function requestsOf(apply, initial = Infinity, count = 1000) {
  const requests = [];
  probe(apply(Flux.range(0, count).doOnRequest((amount) => requests.push(amount))), { initial });
  return requests;
}

test('operators ask upstream for what Reactor does', () => {
  assert.deepEqual(
    requestsOf((source) => source.take(3)),
    [3],
  );
  assert.deepEqual(
    requestsOf((source) => source.take(0)),
    [],
  );
  assert.deepEqual(
    requestsOf((source) => source.flatMap(() => Mono.never())),
    [256],
  );
  assert.deepEqual(
    requestsOf((source) => source.concatMap(() => Mono.never())),
    [1],
  );
  assert.deepEqual(
    requestsOf((source) => source.switchMap(() => Mono.never()), 1),
    [Infinity],
  );
  assert.deepEqual(
    requestsOf((source) => source.buffer(5), 2),
    [10],
  );
  assert.deepEqual(
    requestsOf((source) => source.limitRate(100), 160),
    [100, 75, 75],
  );
  assert.deepEqual(
    requestsOf((source) => Flux.merge(source), 30),
    [32, 24],
  );
});

test('flatMap emits as values come, flatMapSequential in order, concatMap one at a time', async () => {
  const timed = (operator) => virtual(() => Flux.just(30, 10, 20)[operator](later).elapsed()).thenAwait(60);
  await timed('flatMap').expectNext([10, 10], [10, 20], [10, 30]).verifyComplete();
  await timed('flatMapSequential').expectNext([30, 30], [0, 10], [0, 20]).verifyComplete();
  await timed('concatMap').expectNext([30, 30], [10, 10], [20, 20]).verifyComplete();
});

for (const operator of ['flatMap', 'flatMapSequential']) {
  test(`${operator} keeps to its concurrency, and an error cancels the other inners`, async () => {
    const inners = [TestPublisher.create(), TestPublisher.create(), TestPublisher.create()];
    await StepVerifier.create(Flux.from(inners)[operator]((inner) => inner, 2))
      .thenRun(() => inners[2].assertSubscribers(0))
      .thenRun(() => inners[1].error(boom))
      .verifyError(boom);
    inners[0].assertCancelled();
  });
}

test('switchMap cancels the old inner, carries demand over, and waits for the last', async () => {
  const [outer, first, second] = [TestPublisher.create(), TestPublisher.create(), TestPublisher.create()];
  await StepVerifier.create(
    outer.flux().switchMap((inner) => inner),
    { initialRequest: 3 },
  )
    .thenRun(() => [outer.next(first), first.next('a')])
    .thenRun(() => outer.emit(second))
    .thenRun(() => [first.assertCancelled(), second.assertRequested(2).emit('b')])
    .expectNext('a', 'b')
    .verifyComplete();
});

test('bufferTimeout closes by size or time, and waits for demand in place of overflowing', async () => {
  await virtual(() => Flux.interval(40).take(5).bufferTimeout(9, 100))
    .thenAwait(200)
    .expectNext([0, 1, 2], [3, 4])
    .verifyComplete();
  await virtual(() => Flux.range(0, 5).bufferTimeout(2, 10), { initialRequest: 0 })
    .expectNoEvent(1000)
    .thenRequest(3)
    .expectNext([0, 1], [2, 3], [4])
    .verifyComplete();
});

test('timeout restarts with each value, and can switch or vary', async () => {
  const source = () => Flux.just(90, 90, 110).concatMap(later);
  await virtual(() => source().timeout(100))
    .thenAwait(500)
    .expectNext(90, 90)
    .verifyError({ code: 'SLUICE_TIMEOUT' });
  await virtual(() => source().timeout(100, () => ['late']))
    .thenAwait(500)
    .expectNext(90, 90, 'late')
    .verifyComplete();
  await virtual(() => source().timeout({ first: 100, next: (value) => value - 1 }))
    .thenAwait(500)
    .expectNext(90)
    .verifyError(/89 ms/);
  const slow = TestPublisher.create();
  await virtual(() => slow.mono().timeout(5, Mono.just('cached')))
    .thenAwait(5)
    .expectNext('cached')
    .verifyComplete();
  slow.assertCancelled();
});

test('delayElements spaces values out, and delaySequence shifts them', async () => {
  await virtual(() => Flux.just('a', 'b').delayElements(50).elapsed())
    .thenAwait(100)
    .expectNext([50, 'a'], [50, 'b'])
    .verifyComplete();
  await virtual(() => Flux.interval(10).take(2).delaySequence(50).elapsed())
    .thenAwait(70)
    .expectNext([60, 0], [10, 1])
    .verifyComplete();
});

test('retry repeats values, carries demand over, and ends with the error itself', () =>
  StepVerifier.create(Flux.just(1, 2).concatWith(Flux.error(boom)).retry(1), { initialRequest: 3 })
    .expectNext(1, 2, 1)
    .expectNoEvent(5)
    .thenRequest(1)
    .expectNext(2)
    .verifyError((error) => error === boom));

async function waitsOf(policy) {
  const times = [];
  const failing = Mono.error(boom).doOnSubscribe(() => times.push(Schedulers.immediate().now()));
  await virtual(() => failing.retryWhen(policy))
    .thenAwait(1e6)
    .verifyError({ code: 'SLUICE_RETRIES_EXHAUSTED', cause: boom });
  return times.slice(1).map((time, index) => time - times[index]);
}

test('Retry.backoff doubles within its jitter and cap, and fixedDelay does not vary', async () => {
  assert.deepEqual(await waitsOf(Retry.backoff(4, 100).jitter(0).maxBackoff(500)), [100, 200, 400, 500]);
  assert.deepEqual(await waitsOf(Retry.fixedDelay(2, 70)), [70, 70]);
  const [first, second, third] = await waitsOf(Retry.backoff(3, 100));
  assert.ok(first >= 100 && first <= 150 && second >= 100 && second <= 300 && third >= 200 && third <= 600);
});

test('only transientErrors starts the count afresh after a value', async () => {
  const flaky = Flux.just(1).concatWith(Flux.error(boom));
  const policy = Retry.fixedDelay(1, 10);
  await virtual(() => flaky.retryWhen(policy))
    .thenAwait(100)
    .expectNext(1, 1)
    .verifyError({ code: 'SLUICE_RETRIES_EXHAUSTED' });
  await virtual(() => flaky.retryWhen(policy.transientErrors()).take(5))
    .thenAwait(100)
    .expectNextCount(5)
    .verifyComplete();
});

test('repeatWhenEmpty polls until there is a value, or gives up', async () => {
  const poll = () => {
    const answers = [null, null, 'done'];
    return Mono.fromCallable(() => answers.shift());
  };
  await virtual(() => poll().repeatWhenEmpty(5, 100).elapsed())
    .thenAwait(200)
    .expectNext([200, 'done'])
    .verifyComplete();
  await StepVerifier.create(poll().repeatWhenEmpty(1)).verifyError({ code: 'SLUICE_REPEATS_EXHAUSTED' });
});

test('error operators can be limited to a class or a test', async () => {
  const failing = Mono.error(new RangeError('far'));
  assert.equal(await failing.onErrorReturn(TypeError, 'type').onErrorReturn(RangeError, 'range'), 'range');
  assert.equal(
    await failing.onErrorResume(
      (error) => error.message === 'far',
      async (error) => error.name,
    ),
    'RangeError',
  );
  await StepVerifier.create(failing.onErrorMap(TypeError, () => 1).onErrorMap(() => boom)).verifyError(boom);
});

test('a callback that throws cancels upstream and becomes the error', async () => {
  const source = TestPublisher.create();
  await StepVerifier.create(source.flux().map(failOn(2)))
    .thenRun(() => source.next(1, 2))
    .expectNext(1)
    .verifyError('bad 2');
  source.assertCancelled();
});

test('onErrorContinue skips values in its own chain only', async () => {
  const skipped = [];
  const skip = (flux) => StepVerifier.create(flux.onErrorContinue((_, value) => skipped.push(value)));
  await skip(
    Flux.range(1, 6)
      .map(failOn(1))
      .filter(failOn(2))
      .concatMap(async (value) => failOn(3)(value))
      .flatMap((value) => Mono.just(value).map(failOn(4))),
  )
    .expectNext(5, 6)
    .verifyComplete();
  assert.deepEqual(skipped.splice(0), [1, 2, 3, 4]);

  // The inner ends at its error: what is skipped is the outer value.
  await skip(Flux.just('outer').concatMap(() => Flux.range(1, 3).map(failOn(2))))
    .expectNext(1)
    .verifyComplete();
  assert.deepEqual(skipped, ['outer']);
  await skip(Flux.just(1).concatWith(Flux.just(2, 3).map(failOn(2))))
    .expectNext(1)
    .verifyError('bad 2');
  await skip(Flux.just(1).mergeWith(Flux.error(boom)))
    .expectNext(1)
    .verifyError(boom);
});

test('the backpressure operators keep, drop or fail as they say', async () => {
  const afterFlood = (apply) =>
    StepVerifier.create(apply(Flux.range(1, 6)), { initialRequest: 1 })
      .expectNext(1)
      .thenAwait(1)
      .thenRequest(9);
  await afterFlood((flux) => flux.onBackpressureDrop()).verifyComplete();
  await afterFlood((flux) => flux.onBackpressureLatest())
    .expectNext(6)
    .verifyComplete();
  await afterFlood((flux) => flux.onBackpressureBuffer(2))
    .expectNext(2, 3)
    .verifyError({ code: 'SLUICE_OVERFLOW' });
  await afterFlood((flux) => flux.onBackpressureBuffer(2, { overflow: 'drop-oldest' }))
    .expectNext(5, 6)
    .verifyComplete();
  await afterFlood((flux) => flux.onBackpressureBuffer(2, { overflow: 'drop-latest' }))
    .expectNext(2, 3)
    .verifyComplete();
});

test('publishOn lets the event loop run beside an endless source', async () => {
  const subscription = Flux.range(0, Infinity).publishOn(Schedulers.eventLoop()).subscribe();
  assert.equal(await Mono.delay(5).thenReturn('a timer fired'), 'a timer fired');
  subscription.dispose();
});

test('takeUntilOther ends with the other, and cancels both', async () => {
  const [source, stop] = [TestPublisher.create(), TestPublisher.create()];
  await StepVerifier.create(source.flux().takeUntilOther(stop))
    .thenRun(() => [source.next(1), stop.next('now')])
    .expectNext(1)
    .verifyComplete();
  source.assertCancelled();
  stop.assertCancelled();
});

test('doFinally runs after the signal: outwards in on completion, and inwards out on cancel', () => {
  const log = [];
  const marked = (flux) =>
    flux.doFinally((signal) => log.push(`a ${signal}`)).doFinally((signal) => log.push(`b ${signal}`));
  marked(Flux.empty()).subscribe(undefined, undefined, () => log.push('done'));
  marked(Flux.never()).subscribe().dispose();
  assert.deepEqual(log, ['done', 'b complete', 'a complete', 'a cancel', 'b cancel']);
});

test('doOnSuccess sees a value or emptiness, and log every signal', async () => {
  const log = [];
  for (const mono of [Mono.just(1), Mono.empty()]) await mono.doOnSuccess((value) => log.push(value));
  await Mono.just(7).log('m', (...parts) => log.push(parts.join(' ')));
  assert.deepEqual(log, [1, undefined, 'm onSubscribe', 'm request Infinity', 'm onNext 7', 'm onComplete']);
});

test('an error with nowhere to go reaches the hook', async (t) => {
  const dropped = droppedErrors(t);
  const raise = (message) => () => assert.fail(message);
  Mono.error(new Error('no callback')).subscribe();
  Mono.empty().doFinally(raise('doFinally')).subscribe();
  Mono.error(boom).subscribe(undefined, raise('onError'));
  Mono.just(1).subscribe(raise('onNext'));
  Mono.just(1)
    .doOnNext(async () => assert.fail('async tap'))
    .subscribe();
  Mono.fromPromise(() => turn().then(raise('after cancel')))
    .subscribe()
    .dispose();
  await turn();
  await turn();
  assert.deepEqual(
    dropped.map(({ message }) => message),
    ['no callback', 'doFinally', 'onError', 'onNext', 'async tap', 'after cancel'],
  );
});

const MILLION = 1_000_000;
for (const [name, make] of Object.entries({
  values: () => Flux.range(0, MILLION).limitRate(1),
  'concatMap inners': () => Flux.range(0, MILLION).concatMap((value) => Flux.range(value, 1)),
  'flatMap inners': () => Flux.range(0, MILLION).flatMap((value) => Flux.range(value, 1), 1),
  'flatMapSequential inners': () => Flux.range(0, MILLION).flatMapSequential((value) => Mono.just(value), 2),
  'switchMap inners': () => Flux.range(0, MILLION).switchMap((value) => Mono.just(value)),
  repeats: () => Mono.just(1).repeat(MILLION - 1),
  retries: () =>
    Flux.just(1)
      .concatWith(Flux.error(boom))
      .retry(MILLION - 1)
      .onErrorResume(() => []),
  'cached values': () => Flux.range(0, MILLION).cache(1),
})) {
  test(`a million synchronous ${name} take no stack`, () => {
    const subscriber = probe(make(), { initial: 1, onNext: (self) => self.request(1) });
    assert.deepEqual([subscriber.values.length, subscriber.ending], [MILLION, 'complete']);
  });
}

test('a subscriber may empty the batches of bufferTimeout', async () => {
  assert.deepEqual(
    await Flux.range(1, 5)
      .bufferTimeout(2, 10)
      .map((batch) => batch.splice(0))
      .collectList(),
    [[1, 2], [3, 4], [5]],
  );
});

test('Mono.zip lets each source complete', async () => {
  const endings = [];
  const watched = (millis) => later(millis).doFinally((signal) => endings.push(signal));
  await Mono.zip(watched(1), watched(3).zipWith(watched(5)));
  assert.deepEqual(endings, ['complete', 'complete', 'complete']);
});

test("a Mono's doOnTerminate runs before its value goes on, and an error after the value is reported", async (t) => {
  const dropped = droppedErrors(t);
  await StepVerifier.create(
    Mono.just(1)
      .doOnTerminate(() => assert.fail('cleanup'))
      .flatMap(Mono.just),
  ).verifyError('cleanup');
  assert.equal(
    await Mono.just(1)
      .doOnComplete(() => assert.fail('late'))
      .flatMap(later),
    1,
  );
  assert.deepEqual(
    dropped.map(({ message }) => message),
    ['late'],
  );
});

test('an error filter can be a class that does not extend Error', async () => {
  class Nope {}
  assert.equal(await Mono.error(new Nope()).onErrorReturn(Error, 'error').onErrorReturn(Nope, 'nope'), 'nope');
});

test('expand goes breadth first, takes no stack, is one page ahead at most, and has a bound', async () => {
  const tree = Mono.just(1).expand((node) => (node < 4 ? [2 * node, 2 * node + 1] : []));
  assert.deepEqual(await tree.collectList(), [1, 2, 3, 4, 5, 6, 7]);
  assert.equal(
    await Mono.just(1)
      .expand((page) => (page < 100_000 ? [page + 1] : []))
      .count(),
    100_000,
  );
  const fetched = [];
  probe(
    Mono.just(1).expand((page) => [fetched.push(page) + 1]),
    { initial: 2 },
  );
  assert.deepEqual(fetched, [1, 2]);
  await assert.rejects(
    async () =>
      await Mono.just(1)
        .expand(() => [1, 1], 10)
        .count(),
    { code: 'SLUICE_OVERFLOW' },
  );
});

test('distinct has a bound, and collectMap keeps the last of a key', async () => {
  await StepVerifier.create(Flux.just(1, 1, 2, 3).distinct(String, 2))
    .expectNext(1, 2)
    .verifyError({ code: 'SLUICE_OVERFLOW' });
  assert.deepEqual(
    await Flux.just('a1', 'b2', 'a3').collectMap(
      ([key]) => key,
      ([, digit]) => digit,
    ),
    new Map([
      ['a', '3'],
      ['b', '2'],
    ]),
  );
});

test('sample gives the newest of each period and the last, and waits for demand', async () => {
  await virtual(() => Flux.interval(30).take(8).sample(100).elapsed())
    .thenAwait(240)
    .expectNext([100, 2], [100, 5], [40, 7])
    .verifyComplete();
  await StepVerifier.withVirtualTime(() => Flux.interval(30).sample(100), { initialRequest: 0 })
    .thenAwait(1000)
    .thenRequest(1)
    .expectNext(32)
    .thenCancel()
    .verify();
});

test('switchOnFirst is told of an empty or failed source, and cancels one that is not used', async () => {
  const firstOf = (source) => source.switchOnFirst((first) => [first]).single();
  assert.deepEqual(await firstOf(Flux.empty()), { type: 'complete', hasValue: false });
  assert.deepEqual(await firstOf(Flux.error(boom)), { type: 'error', hasValue: false, error: boom });
  const source = TestPublisher.create();
  const subscriber = probe(firstOf(source.flux()), { initial: 1 });
  source.next('head').assertCancelled();
  assert.deepEqual(subscriber.values, [{ type: 'next', hasValue: true, value: 'head' }]);
});

test('filterWhen, delayUntil, zipWhen and when wait for their sources, and fail with them', async () => {
  await virtual(() =>
    Flux.just(30, 10)
      .delayUntil((millis) => Flux.interval(millis).take(2))
      .elapsed(),
  )
    .thenAwait(80)
    .expectNext([60, 30], [20, 10])
    .verifyComplete();
  await virtual(() => Mono.when(Mono.delay(10), Mono.empty(), Mono.delay(30)))
    .expectNoEvent(30)
    .verifyComplete();
  const [one, failing] = [Mono.just(1), () => Mono.error(boom)];
  for (const empty of [one.filterWhen(Mono.empty), one.zipWhen(Mono.empty), Mono.when()])
    assert.equal(await empty, undefined);
  for (const failed of [
    one.filterWhen(failing),
    one.delayUntil(failing),
    one.zipWhen(failing),
    Mono.when(Mono.never(), failing()),
  ])
    await StepVerifier.create(failed).verifyError(boom);
});

test('a source can be the limit of a timeout', async () => {
  const late = { code: 'SLUICE_TIMEOUT' };
  await virtual(() => Mono.never().timeout(Mono.delay(50)))
    .expectNoEvent(50)
    .verifyError(late);
  await virtual(() => Flux.never().timeout(Mono.delay(50), ['instead']))
    .expectNoEvent(50)
    .expectNext('instead')
    .verifyComplete();
  await virtual(() => Flux.interval(10, 100).take(2).timeout(Mono.delay(50)))
    .expectNoEvent(10)
    .expectNext(0)
    .expectNoEvent(100)
    .expectNext(1)
    .verifyComplete();
  await virtual(() => Flux.interval(0, 100).timeout({ first: 5, next: (tick) => Mono.delay(150 - 100 * tick) }))
    .thenAwait(150)
    .expectNext(0, 1)
    .verifyError(late);
  await StepVerifier.create(Mono.never().timeout(Mono.error(boom))).verifyError(boom);
});

test('combineLatest gives the same with late demand, and ends at once with an empty source', () => {
  const late = probe(Flux.combineLatest(Flux.range(1, 100), Flux.just('a')));
  late.request(5);
  assert.deepEqual([late.values, late.ending], [[[100, 'a']], 'complete']);
  assert.equal(probe(Flux.combineLatest([1], [])).ending, 'complete');
});

test('error takes a function, which it calls for each subscriber', () => {
  for (const Kind of [Mono, Flux]) {
    let count = 0;
    const failing = Kind.error(() => new Error(`${++count}`));
    assert.deepEqual([count, probe(failing).error.message, probe(failing).error.message], [0, '1', '2']);
  }
});

test("a sink's onCancel runs before its onDispose", () => {
  for (const Kind of [Mono, Flux]) {
    const calls = [];
    probe(
      Kind.create((sink) => [sink.onDispose(() => calls.push('dispose')), sink.onCancel(() => calls.push('cancel'))]),
    ).cancel();
    assert.deepEqual(calls, ['cancel', 'dispose']);
  }
});
