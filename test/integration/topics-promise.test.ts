// The promise of docs/topics.md, tested under faults. CONTRIBUTING.md says how to make a long run.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { breachOf } from './topics-promise/rule.ts';
import { inMemory, inRedis } from './topics-promise/stores.ts';
import { runWorld } from './topics-promise/world.ts';

const seeds = (process.env.TOPICS_SEEDS ?? '1').split(',').map(Number);
const cycles = Number(process.env.TOPICS_CYCLES ?? 1);
assert.ok(
  [...seeds, cycles].every((number) => Number.isInteger(number) && number > 0),
  'TOPICS_SEEDS and TOPICS_CYCLES take whole numbers above 0',
);

test('the rule refuses a gap, a repeat, a late start and an unknown message', () => {
  const check = (...steps) => {
    const history = steps.map((step) => (typeof step === 'number' ? { kind: 'message', message: step } : step));
    return breachOf([{ kind: 'start', at: 1 }, ...history], [1, 2, 4, 3, 5])?.split(':')[0];
  };
  const reset = (at) => ({ kind: 'reset', at });
  assert.equal(check(2, 4, 3, 5), undefined);
  assert.equal(check(1, reset(4), 5), undefined);
  assert.equal(check(2, 3), '3 skips 4');
  assert.equal(check(4), '4 skips 2');
  assert.equal(check(2, reset(3), 5), '5 skips 4');
  assert.equal(check(2, 2), '2 is repeated or out of order');
  assert.equal(check(2, reset(2), 2), '2 is repeated or out of order');
  assert.equal(check(2, 6), '6 was never stored');
});

for (const seed of seeds)
  describe(`between two resets a subscriber gets exactly the stored messages (seed ${seed})`, {
    concurrency: true,
  }, () => {
    for (const [store, openStore] of Object.entries({ memory: inMemory, Redis: inRedis }))
      for (const engine of ['uws', 'node'])
        test(`${store} (${engine})`, async (t) => {
          t.diagnostic(JSON.stringify(await runWorld(t, { engine, openStore, seed, cycles })));
        });
  });
