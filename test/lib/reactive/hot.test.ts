import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Flux, Mono, Sinks } from '../../../src/lib/reactive/index.ts';
import { StepVerifier, TestPublisher } from '../../../src/lib/testing/index.ts';
import { probe, turn } from '../../support/probe.ts';

const boom = new Error('boom');
const all = { initial: Infinity };

test('share connects once, moves at the slowest pace, and starts afresh after the last leaves', () => {
  const source = TestPublisher.create();
  const shared = source.flux().share();
  const fast = probe(shared, all);
  source.next(1);
  const slow = probe(shared, { initial: 1 });
  source.assertSubscribers(1).next(2, 3);
  assert.deepEqual([fast.values, slow.values], [[1, 2], [2]]);
  slow.cancel();
  assert.deepEqual(fast.values, [1, 2, 3]);
  fast.cancel();
  source.assertSubscribers(0);
  probe(shared, all);
  assert.equal(source.subscribeCount, 2);
});

test('cache stays connected, and replays its history and the ending', async () => {
  const source = TestPublisher.create();
  const cached = source.flux().cache(2);
  probe(cached, all).cancel();
  source.next(1, 2, 3).error(boom);
  await StepVerifier.create(cached).expectNext(2, 3).verifyError(boom);
  assert.equal(source.subscribeCount, 1);
});

test('cache holds its source back for a slow subscriber, and refuses to forget silently', async () => {
  let produced = 0;
  probe(
    Flux.range(0, Infinity)
      .doOnNext(() => produced++)
      .cache(4),
  );
  assert.equal(produced, 4 + 256);
  await StepVerifier.create(Flux.range(0, 70_000).cache())
    .expectNextCount(65_536)
    .verifyError({ code: 'SLUICE_OVERFLOW' });
});

test("a Mono's cache can expire", async () => {
  let runs = 0;
  assert.throws(() => Mono.just(1).cache(100), /cache\(\{ ttl \}\)/);
  const cached = Mono.fromCallable(() => ++runs).cache({ ttl: 100 });
  await StepVerifier.withVirtualTime(() =>
    Flux.interval(60)
      .take(4)
      .concatMap(() => cached),
  )
    .thenAwait(240)
    .expectNext(1, 1, 2, 2)
    .verifyComplete();
});

test("a Mono's share cancels when all leave early, and keeps its result otherwise", async () => {
  const source = TestPublisher.create();
  const shared = source.mono().share();
  probe(shared, all).cancel();
  source.assertCancelled();
  const waiting = probe(shared, all);
  source.next('result');
  assert.deepEqual([waiting.values, await shared, source.subscribeCount], [['result'], 'result', 2]);
});

test('Sinks.one settles once, and remembers', async () => {
  const sink = Sinks.one();
  assert.deepEqual(
    [sink.tryEmitValue(1), sink.tryEmitValue(2), sink.tryEmitError(boom)],
    ['ok', 'terminated', 'terminated'],
  );
  assert.deepEqual([await sink.asMono(), await sink.asMono()], [1, 1]);
});

test('a unicast sink takes one subscriber, and has a bounded buffer', async () => {
  const sink = Sinks.unicast(2);
  assert.deepEqual([1, 2, 3].map(sink.tryEmitNext), ['ok', 'ok', 'overflow']);
  const first = probe(sink.asFlux(), all);
  await StepVerifier.create(sink.asFlux()).verifyError({ code: 'SLUICE_ALREADY_SUBSCRIBED' });
  first.cancel();
  assert.deepEqual([first.values, sink.tryEmitNext(4)], [[1, 2], 'cancelled']);
});

test('a multicast sink keeps early values for the first subscriber, and outlives its last', () => {
  const sink = Sinks.multicast(1);
  sink.emitNext('early');
  sink.emitNext('too many, with nobody to blame');
  const first = probe(sink.asFlux(), all);
  first.cancel();
  assert.equal(sink.tryEmitNext('unheard'), 'no-subscriber');
  const second = probe(sink.asFlux(), all);
  sink.emitNext('later');
  assert.deepEqual([first.values, second.values], [['early'], ['later']]);
});

test('emitNext turns overflow into an error for the whole sink', () => {
  const sink = Sinks.multicast(1);
  const slow = probe(sink.asFlux());
  sink.emitNext(1);
  sink.emitNext(2);
  slow.request(5);
  assert.deepEqual([slow.values, slow.error.code, sink.tryEmitNext(3)], [[1], 'SLUICE_OVERFLOW', 'terminated']);
});

test('emitWhenReady waits for room, in order, and completion waits for it', async () => {
  const sink = Sinks.unicast(1);
  const subscriber = probe(sink.asFlux());
  const admitted = [];
  for (const value of [1, 2, 3]) sink.emitWhenReady(value).then((result) => admitted.push(`${value} ${result}`));
  sink.tryEmitComplete();
  await turn();
  assert.deepEqual(admitted, ['1 ok']);
  subscriber.request(3);
  await turn();
  assert.deepEqual([admitted, subscriber.values, subscriber.ending], [['1 ok', '2 ok', '3 ok'], [1, 2, 3], 'complete']);
});

test('waiting emits are bounded, and are told when the subscriber leaves', async () => {
  const sink = Sinks.unicast(1);
  const subscriber = probe(sink.asFlux());
  const emits = Array.from({ length: 1026 }, (_, value) => sink.emitWhenReady(value));
  subscriber.cancel();
  const results = await Promise.all(emits);
  assert.deepEqual(
    [results[0], results[1], results[1024], results[1025]],
    ['ok', 'cancelled', 'cancelled', 'overflow'],
  );
});

test('an emit from inside a delivery reaches everyone in one order', () => {
  for (const sink of [Sinks.multicast(), Sinks.replay(5)]) {
    const echoing = probe(sink.asFlux(), {
      ...all,
      onNext: (self) => self.values.length === 1 && sink.emitNext('echo'),
    });
    const other = probe(sink.asFlux(), all);
    sink.emitNext('call');
    assert.deepEqual([echoing.values, other.values, echoing.breaches], [['call', 'echo'], ['call', 'echo'], []]);
  }
});

test('subscribers of share that retry at its ending get a fresh subscription', async () => {
  let attempts = 0;
  const shared = Flux.defer(() => (++attempts === 1 ? Mono.delay(1).andThen(Mono.error(boom)) : Mono.delay(1))).share();
  assert.deepEqual(await Flux.merge(shared.retry(3), shared.retry(3)).collectList(), [0, 0]);
  assert.equal(attempts, 2);
});

test('a unicast sink whose subscriber has left says so to its ending too', () => {
  const sink = Sinks.unicast();
  probe(sink.asFlux()).cancel();
  assert.equal(sink.tryEmitComplete(), 'cancelled');
});
