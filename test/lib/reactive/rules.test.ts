import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Flux, Mono } from '../../../src/lib/reactive/index.ts';
import { droppedErrors, probe, turn } from '../../support/probe.ts';
import { until } from '../../support/wait.ts';
import { fluxOperators, monoOperators, monoSources, sources, upTo } from './subjects.ts';

// The publisher rules of Reactive Streams, by their numbers, for every source and operator.

async function quickly(condition) {
  for (let turns = 0; turns < 200 && !condition(); turns++) await turn();
  await until(condition);
}

async function assertEnds(subscriber, ending, values) {
  await quickly(() => subscriber.ending);
  await turn();
  assert.deepEqual(subscriber.breaches, []);
  assert.equal(subscriber.ending, ending, subscriber.error);
  if (values) assert.deepEqual(subscriber.values, values);
}

async function followsRules(make, expected) {
  // 1.2, 1.5, 1.7, 1.9, 3.17: all values and then one ending, when demand adds up beyond any limit.
  const greedy = probe(make(), { initial: Number.MAX_SAFE_INTEGER - 1 });
  greedy.request(Number.MAX_SAFE_INTEGER);
  await assertEnds(greedy, 'complete', expected);

  // 3.6, 3.7: nothing happens after the end.
  greedy.subscription.request(1);
  greedy.subscription.request(-1);
  greedy.subscription.cancel();
  await assertEnds(greedy, 'complete', expected);

  // 1.1, 3.8: never more than was requested, and never less.
  const paced = probe(make());
  for (let wanted = 0; wanted <= expected.length; wanted += 7) {
    await quickly(() => paced.values.length >= wanted);
    await turn();
    assert.equal(paced.values.length, wanted);
    paced.request(3);
    paced.request(4);
  }
  await assertEnds(paced, 'complete', expected);

  // 1.3, 3.2, 3.3: requesting from inside onNext does not recurse.
  await assertEnds(probe(make(), { initial: 1, onNext: (self) => self.request(1) }), 'complete', expected);
  if (expected.length === 0) return;

  // 1.8, 3.5, 3.12: cancelling stops the signals, from inside onNext too, and can be repeated.
  const leaving = probe(make(), { initial: Infinity, onNext: (self) => self.cancel() });
  await quickly(() => leaving.cancelled);
  leaving.cancel();
  leaving.subscription.request(5);
  await turn();
  assert.deepEqual([leaving.values, leaving.breaches], [expected.slice(0, 1), []]);

  // 3.9: a demand that is not positive is an error signal.
  for (const count of [0, -1, Number.NaN, 1.5]) {
    const wrong = probe(make());
    wrong.subscription.request(count);
    await assertEnds(wrong, 'error', []);
    assert.equal(wrong.error.code, 'SLUICE_INVALID_DEMAND');
  }
}

for (const [table, counts] of [
  [sources, [0, 1, 40]],
  [monoSources, [0, 1]],
]) {
  for (const [name, make] of Object.entries(table)) {
    test(name, async (t) => {
      const dropped = droppedErrors(t);
      for (const count of counts) await followsRules(() => make(count), upTo(count));
      assert.deepEqual(dropped, []);
    });
  }
}

for (const [Kind, table, counts] of [
  [Flux, fluxOperators, [0, 1, 40]],
  [Mono, monoOperators, [0, 1]],
]) {
  for (const [name, [apply, model]] of Object.entries(table)) {
    test(`${Kind.name}: ${name}`, async (t) => {
      const dropped = droppedErrors(t);
      for (const count of counts) await followsRules(() => apply(Kind.from(upTo(count))), model(upTo(count)));

      // 1.4: a failure of the source is passed on.
      const error = new Error('from the source');
      const failing = probe(apply(Kind.error(error)), { initial: Infinity });
      await assertEnds(failing, 'error');
      assert.equal(failing.error, error);

      // 3.13: cancelling reaches the source, except where staying connected is the point.
      let open = 0;
      const watched = Kind.never()
        .doOnSubscribe(() => open++)
        .doOnCancel(() => open--);
      const leaving = probe(apply(watched), { initial: Infinity });
      await quickly(() => open > 0);
      leaving.cancel();
      assert.equal(open, name === 'cache' ? 1 : 0);
      assert.deepEqual(dropped, []);
    });
  }
}

test('every source and operator is in the tables', () => {
  const NOT_OPERATORS = ['constructor', 'length', 'name', 'prototype', 'derive', 'subscribe', 'then', 'toJSON'];
  for (const [Kind, operators] of [
    [Flux, fluxOperators],
    [Mono, monoOperators],
  ]) {
    const covered = Object.keys({ ...sources, ...monoSources, ...operators }).map((name) => name.split(' ')[0]);
    const own = (holder) => Object.getOwnPropertyNames(holder).filter((name) => !NOT_OPERATORS.includes(name));
    const all = [
      ...own(Kind).map((name) => `${Kind.name}.${name}`),
      ...own(Kind.prototype),
      ...own(Object.getPrototypeOf(Kind.prototype)),
    ];
    assert.deepEqual(
      all.filter((name) => !covered.includes(name)),
      [],
    );
  }
});
