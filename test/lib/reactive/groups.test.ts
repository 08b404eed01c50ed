import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Flux, Mono } from '../../../src/lib/reactive/index.ts';
import { StepVerifier, TestPublisher } from '../../../src/lib/testing/index.ts';
import { droppedErrors, probe } from '../../support/probe.ts';

const boom = new Error('boom');
const all = { initial: Infinity };
const virtual = (make, options) => StepVerifier.withVirtualTime(make, options).thenAwait(3_600_000);

test('groupBy gives a Flux for each key, and can map its values', async () => {
  const groups = Flux.just('ant', 'bee', 'ape').groupBy(
    (word) => word[0],
    (word) => word.toUpperCase(),
  );
  const lists = await groups.flatMap((group) => group.collectList().map((list) => [group.key, ...list])).collectList();
  assert.deepEqual(lists, [
    ['a', 'ANT', 'APE'],
    ['b', 'BEE'],
  ]);
});

test('a slow group holds the source back, and is no stall', async () => {
  let made = 0;
  const slow = () =>
    Flux.range(0, 1000)
      .doOnNext(() => made++)
      .groupBy((value) => value % 2)
      .flatMap((group) => group.delayElements(1000));
  probe(
    Flux.range(0, 1000)
      .doOnNext(() => made++)
      .groupBy(String, 8),
  ).cancel();
  assert.equal(made, 8);
  await virtual(() => slow().count())
    .expectNext(1000)
    .verifyComplete();
});

test('more groups than are read at once, and groups that nobody reads, are errors that name the cure', async () => {
  const groups = Flux.range(0, 10_000).groupBy((value) => value % 10);
  const stalled = (cure) => (error) => error.code === 'SLUICE_GROUPS_STALLED' && cure.test(error.message);
  await virtual(() => groups.flatMap((group) => group.count(), 4)).verifyError(stalled(/raise the concurrency/));
  await virtual(() => groups.concatMap((group) => group.count())).verifyError(stalled(/raise the concurrency/));
  await virtual(() => groups.flatMapSequential((group) => group, 2).count()).verifyError(
    stalled(/raise the concurrency/),
  );
  await virtual(() => groups.collectList()).verifyError(stalled(/never subscribed/));
  await virtual(() => Flux.range(0, 10_000).window(10).count()).verifyError(stalled(/never subscribed/));
});

test('groups that end by themselves make room for others, however slowly', () =>
  virtual(() =>
    Flux.range(0, 1000)
      .groupBy(String)
      .flatMap((group) => group.next().delayElement(500), 2)
      .count(),
  )
    .expectNext(1000)
    .verifyComplete());

test('a cancelled key begins a new group, and the source runs while any group is read', () => {
  const source = TestPublisher.create();
  const outer = probe(
    source.flux().groupBy((word) => word[0]),
    all,
  );
  source.next('a1');
  probe(outer.values[0], all).cancel();
  source.next('a2');
  const again = probe(outer.values[1], all);
  assert.equal(probe(outer.values[1]).error.code, 'SLUICE_ALREADY_SUBSCRIBED');
  outer.cancel();
  source.next('b1', 'a3').assertSubscribers(1);
  again.cancel();
  source.assertCancelled();
  assert.deepEqual(again.values, ['a2', 'a3']);
});

test('an error reaches the consumer and each open group, and flatMap only once', async (t) => {
  const dropped = droppedErrors(t);
  const source = TestPublisher.create();
  const outer = probe(source.flux().window(2), all);
  const flat = probe(
    source
      .flux()
      .groupBy(String)
      .flatMap((group) => group),
    all,
  );
  source.next(1, 2, 3).error(boom);
  const [whole, broken] = outer.values.map((window) => probe(window, all));
  assert.deepEqual(
    [whole.values, whole.ending, broken.values, broken.error, outer.error, flat.error, dropped],
    [[1, 2], 'complete', [3], boom, boom, boom, []],
  );
});

test('a window can be larger than what is held', async () => {
  assert.deepEqual(
    await Flux.range(0, 2500)
      .window(1000)
      .concatMap((window) => window.count())
      .collectList(),
    [1000, 1000, 500],
  );
  assert.deepEqual(
    await Flux.range(0, Infinity)
      .window(2)
      .take(2)
      .flatMap((window) => window)
      .collectList(),
    [0, 1, 2, 3],
  );
  assert.equal(await Mono.from(Flux.empty().window(2)), undefined);
});
