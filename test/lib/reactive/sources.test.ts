import assert from 'node:assert/strict';
import { PassThrough, Readable } from 'node:stream';
import { test } from 'node:test';
import { Flux, Mono } from '../../../src/lib/reactive/index.ts';
import { StepVerifier } from '../../../src/lib/testing/index.ts';
import { droppedErrors, probe, turn } from '../../support/probe.ts';
import { sleep } from '../../support/wait.ts';

const boom = new Error('boom');

test('nothing runs before subscription, and each subscription runs anew', async () => {
  let runs = 0;
  const counted = Mono.fromCallable(() => ++runs);
  const doubled = counted.map((count) => count * 2);
  assert.equal(runs, 0);
  assert.deepEqual([await counted, await doubled, await counted], [1, 4, 3]);
});

test('null and undefined mean empty only where that is the point', async () => {
  for (const absent of [null, undefined]) {
    for (const mono of [
      Mono.justOrEmpty(absent),
      Mono.fromCallable(() => absent),
      Mono.fromPromise(async () => absent),
    ]) {
      await StepVerifier.create(mono).verifyComplete();
    }
    assert.deepEqual(
      await Flux.just(absent, 1)
        .map(() => absent)
        .concatMap(async (value) => value)
        .collectList(),
      [absent, absent],
    );
  }
});

test('await gives undefined for an empty Mono, unless single() makes that an error', async () => {
  assert.equal(await Mono.empty(), undefined);
  await assert.rejects(async () => await Mono.empty().single(), { code: 'SLUICE_NO_VALUE' });
  await assert.rejects(async () => await Flux.just(1, 2).single(), { code: 'SLUICE_TOO_MANY_VALUES' });
});

test('cancelling fromPromise aborts its signal, and finishing does not', async (t) => {
  const dropped = droppedErrors(t);
  const signals = [];
  const hanging = Mono.fromPromise((signal) => {
    signals.push(signal);
    return new Promise((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
  });
  hanging.subscribe().dispose();
  await Mono.fromPromise(async (signal) => signals.push(signal));
  assert.deepEqual(
    signals.map(({ aborted }) => aborted),
    [true, false],
  );
  assert.deepEqual(dropped, []);
});

test('iterators are pulled only on demand, and closed on cancel', async () => {
  const log = [];
  function* endless() {
    try {
      for (let value = 0; ; value++) yield log.push(value);
    } finally {
      log.push('closed');
    }
  }
  async function* endlessAsync() {
    yield* endless();
  }
  for (const iterator of [endless(), endlessAsync()]) {
    const subscriber = probe(Flux.from(iterator), { initial: 2 });
    await turn();
    subscriber.cancel();
    await turn();
    assert.deepEqual(log.splice(0), [0, 1, 'closed']);
  }
});

test('a quiet stream is closed on cancel, though its read is pending', async (t) => {
  const dropped = droppedErrors(t);
  const node = new PassThrough();
  const cancel = t.mock.fn();
  const web = new ReadableStream({ cancel });
  const subscriptions = [node, web].map((stream) => Flux.from(stream).subscribe());
  await turn();
  for (const subscription of subscriptions) subscription.dispose();
  await turn();
  assert.deepEqual([node.destroyed, cancel.mock.callCount(), dropped], [true, 1, []]);
});

test('a stream that fails before it is read fails the Flux, not the process', async () => {
  const stream = new PassThrough();
  await StepVerifier.create(Flux.from(stream), { initialRequest: 0 })
    .thenRun(() => stream.destroy(boom))
    .thenAwait(5)
    .thenRequest(1)
    .verifyError(boom);
});

test('for await asks for one value at a time, and cancels on break', async () => {
  const log = [];
  const flux = Flux.range(1, 100)
    .doOnRequest((count) => log.push(count))
    .doOnCancel(() => log.push('cancel'));
  for await (const value of flux) if (value === 2) break;
  assert.deepEqual(log, [1, 1, 'cancel']);
  await assert.rejects(async () => {
    for await (const value of Flux.just(1).concatWith(Flux.error(boom))) assert.equal(value, 1);
  }, boom);
});

test('a Flux feeds Node and web streams', async () => {
  assert.deepEqual(await Readable.from(Flux.range(1, 3)).toArray(), [1, 2, 3]);
  assert.equal(
    await new Response(ReadableStream.from(Flux.just('a', 'b').map((text) => Buffer.from(text)))).text(),
    'ab',
  );
});

test('interval ticks after each period, and fails on a tick without demand', () =>
  StepVerifier.withVirtualTime(() => Flux.interval(1000), { initialRequest: 2 })
    .expectNoEvent(1000)
    .expectNext(0)
    .expectNoEvent(1000)
    .expectNext(1)
    .thenAwait(1000)
    .verifyError({ code: 'SLUICE_OVERFLOW' }));

test("a real delay beyond setTimeout's range is waited for in full", (t) => {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const subscriber = probe(Mono.delay(2 ** 31 + 5000), { initial: 1 });
  t.mock.timers.tick(2 ** 31 - 1);
  t.mock.timers.tick(5000);
  assert.deepEqual(subscriber.values, []);
  t.mock.timers.tick(1);
  assert.deepEqual(subscriber.values, [0]);
});

test('create tells of demand and cancellation, and bounds its buffer', async () => {
  const log = [];
  const flux = Flux.create((sink) => {
    sink.onRequest((count) => log.push(count));
    sink.onCancel(() => log.push('cancel'));
    sink.onDispose(() => log.push('dispose'));
  });
  await StepVerifier.create(flux, { initialRequest: 2 }).thenRequest(3).thenCancel().verify();
  assert.deepEqual(log, [2, 3, 'cancel', 'dispose']);

  const flood = Flux.create((sink) => [1, 2, 3].map((value) => sink.next(value)), { bufferSize: 2 });
  await StepVerifier.create(flood, { initialRequest: 0 })
    .thenRequest(5)
    .expectNext(1, 2)
    .verifyError({ code: 'SLUICE_OVERFLOW' });
});

test('generate must signal once a round, and cleans up its last state', async () => {
  await StepVerifier.create(Flux.generate(() => {})).verifyError({ code: 'SLUICE_SINK_MISUSE' });
  await StepVerifier.create(Flux.generate((sink) => [sink.next(1), sink.next(2)])).verifyError({
    code: 'SLUICE_SINK_MISUSE',
  });
  const cleaned = [];
  const step = (state, sink) => {
    sink.next(state);
    return state + 1;
  };
  assert.deepEqual(
    await Flux.generate(
      () => 0,
      step,
      (state) => cleaned.push(state),
    )
      .take(2)
      .collectList(),
    [0, 1],
  );
  assert.deepEqual(cleaned, [2]);
});

test('using releases before the last signal, and keeps an error that a failed release would hide', async () => {
  const log = [];
  await Flux.using(
    () => 'file',
    () => [1],
    (resource) => log.push(resource),
  )
    .doOnComplete(() => log.push('complete'))
    .count();
  assert.deepEqual(log, ['file', 'complete']);
  const failing = Flux.using(
    () => 1,
    () => Flux.error(boom),
    () => assert.fail('release'),
  );
  await StepVerifier.create(failing).verifyError({ message: 'release', suppressed: boom });
});

test('usingWhen runs exactly one cleanup, and holds the ending for it', async () => {
  const log = [];
  const note = (what) => async () => log.push(await turn().then(() => what));
  const cleanup = { complete: note('commit'), error: note('rollback'), cancel: note('abandon') };
  const inTransaction = (work) => Mono.usingWhen(Promise.resolve('tx'), () => work, cleanup);
  await inTransaction(Mono.just(1)).doOnNext(() => log.push('value'));
  await inTransaction(Mono.error(boom)).onErrorResume(async () => log.push('error'));
  await StepVerifier.create(inTransaction(Mono.never())).thenAwait(1).thenCancel().verify();
  await turn();
  assert.deepEqual(log, ['commit', 'value', 'rollback', 'error', 'abandon']);
  await StepVerifier.create(
    Flux.usingWhen(
      Mono.just(1),
      () => [1],
      () => Promise.reject(boom),
    ),
  )
    .expectNext(1)
    .verifyError({ code: 'SLUICE_CLEANUP_FAILED', cause: boom });
});

test('usingWhen releases a resource that a promise delivers after the cancel', async () => {
  const released = [];
  Flux.usingWhen(
    turn().then(() => 'connection'),
    () => Flux.never(),
    (resource) => released.push(resource),
  )
    .subscribe()
    .dispose();
  await turn();
  await turn();
  assert.deepEqual(released, ['connection']);
});

test('merge, combineLatest and firstWithSignal follow time', async () => {
  const ticks = (period, name) =>
    Flux.interval(period)
      .take(2)
      .map((tick) => name + tick);
  const after = (make) => StepVerifier.withVirtualTime(make).thenAwait(100);
  await after(() => Flux.merge(ticks(20, 'a'), ticks(30, 'b')))
    .expectNext('a0', 'b0', 'a1', 'b1')
    .verifyComplete();
  await after(() => Flux.combineLatest(ticks(20, 'a'), ticks(30, 'b')))
    .expectNext(['a0', 'b0'], ['a1', 'b0'], ['a1', 'b1'])
    .verifyComplete();
  await after(() => Flux.firstWithSignal(ticks(30, 'a'), ticks(20, 'b')))
    .expectNext('b0', 'b1')
    .verifyComplete();
  await after(() => Flux.combineLatest(Flux.never(), [])).verifyComplete();
});

test('a wrong argument is refused where it is given', () => {
  for (const assemble of [
    () => Flux.range(0, -1),
    () => Flux.interval(0),
    () => Flux.just(1).buffer(0),
    () => Mono.delay(Number.NaN),
    () => Flux.from(5),
  ]) {
    assert.throws(assemble, { code: 'SLUICE_INVALID_ARGUMENT' });
  }
});

test('usingWhen releases a resource that comes after its timeout, through other operators', async () => {
  const released = [];
  const acquire = Mono.fromPromise(() => sleep(20, 'connection'))
    .checkpoint('connect')
    .contextCapture()
    .timeout(1)
    .retry(0);
  await StepVerifier.create(Mono.usingWhen(acquire, Mono.just, (resource) => released.push(resource))).verifyError({
    code: 'SLUICE_TIMEOUT',
  });
  await sleep(30);
  assert.deepEqual(released, ['connection']);
});

test('a promise or stream that fails before its turn fails the chain, not the process', async () => {
  for (const failing of [() => Promise.reject(boom), () => new PassThrough().destroy(boom)]) {
    await StepVerifier.create(Flux.concat(Mono.delay(5), failing()))
      .expectNext(0)
      .verifyError(boom);
  }
});

test('fromCallable waits for an async function', async () => {
  assert.equal(await Mono.fromCallable(() => Promise.reject(boom)).onErrorReturn('handled'), 'handled');
});

function createdMono(options) {
  const calls = [];
  let sink = null;
  const seen = probe(
    Mono.create((given) => {
      sink = given;
      sink.onCancel(() => calls.push('cancel'));
      sink.onDispose(() => calls.push('dispose'));
    }),
    options,
  );
  return { sink, seen, calls };
}

test('Mono.create cleans up at its first signal, and keeps that value until it is requested', (t) => {
  const dropped = droppedErrors(t);
  const { sink, seen, calls } = createdMono();
  sink.success(undefined);
  sink.success(2);
  sink.error(boom);
  assert.deepEqual([seen.values, seen.ending, calls, dropped], [[], undefined, ['dispose'], [boom]]);
  seen.request(1);
  seen.cancel();
  assert.deepEqual([seen.values, seen.ending, seen.breaches], [[undefined], 'complete', []]);
  assert.deepEqual([calls, sink.isCancelled], [['dispose'], false]);
});

test('a cancelled Mono.create tells its producer, also one that asks late, and sends nothing', () => {
  const { sink, seen, calls } = createdMono({ initial: 1 });
  seen.cancel();
  sink.onCancel(() => calls.push('late'));
  sink.success(1);
  assert.deepEqual([calls, sink.isCancelled, seen.values], [['cancel', 'dispose', 'late'], true, []]);
});
