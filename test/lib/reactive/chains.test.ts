import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { Flux, Schedulers } from '../../../src/lib/reactive/index.ts';
import { droppedErrors, probe, turn } from '../../support/probe.ts';
import { until } from '../../support/wait.ts';
import { fluxOperators } from './subjects.ts';

// `cache` never lets go of its source, and would give `repeat` a second round of its own.
const names = Object.keys(fluxOperators).filter((name) => name !== 'cache');
const action = fc.oneof(
  { weight: 6, arbitrary: fc.integer({ min: 1, max: 9 }) },
  { weight: 3, arbitrary: fc.constant('turn') },
  fc.constant('cancel'),
);

const scenario = fc.record({
  values: fc.array(fc.nat(40), { maxLength: 40, size: 'max' }),
  scheduler: fc.constantFrom('immediate', 'microtask', 'eventLoop'),
  chain: fc.array(fc.constantFrom(...names), { minLength: 1, maxLength: 5 }),
  outside: fc.array(action, { maxLength: 6 }),
  inside: fc.array(action, { maxLength: 6 }),
});

async function drive(source, { chain, outside, inside }) {
  const act = (subscriber, step) =>
    step === 'cancel' ? subscriber.cancel() : typeof step === 'number' && subscriber.request(step);
  const flux = chain.reduce((current, name) => Flux.from(fluxOperators[name][0](current)), source);
  const subscriber = probe(flux, { onNext: (self) => act(self, inside[self.values.length - 1]) });
  for (const step of outside) {
    if (step === 'turn') await turn();
    else act(subscriber, step);
  }
  subscriber.request(Infinity);
  const isOver = () => subscriber.ending || subscriber.cancelled;
  for (let turns = 0; turns < 500 && !isOver(); turns++) await turn();
  await until(isOver, 'the chain to end', 5000);
  await turn();
  assert.deepEqual(subscriber.breaches, []);
  return subscriber;
}

function counted(flux, scheduler) {
  const count = { open: 0 };
  const source = flux
    .doOnSubscribe(() => count.open++)
    .doFinally(() => count.open--)
    .subscribeOn(Schedulers[scheduler]());
  return [source, count];
}

test('random chains under random request and cancel do what arrays do', async (t) => {
  const dropped = droppedErrors(t);
  const property = fc.asyncProperty(scenario, async (given) => {
    const [source, count] = counted(Flux.from(given.values), given.scheduler);
    const expected = given.chain.reduce((values, name) => fluxOperators[name][1](values), given.values);
    const { values, ending, error, cancelled } = await drive(source, given);
    assert.deepEqual(values, cancelled ? expected.slice(0, values.length) : expected);
    assert.ok(cancelled || ending === 'complete', error);
    assert.equal(count.open, 0);
  });
  await fc.assert(property, { seed: 20_260_101, numRuns: Number(process.env.RUNS ?? 2500) });
  assert.deepEqual(dropped, []);
});

test('an error in a random chain is delivered or reported, and the source is released', async (t) => {
  const dropped = droppedErrors(t);
  const property = fc.asyncProperty(scenario, async (given) => {
    const error = new Error('from the source');
    let raised = false;
    const failing = Flux.defer(() => {
      raised = true;
      return Flux.error(error);
    });
    const [source, count] = counted(Flux.from(given.values).concatWith(failing), given.scheduler);
    const subscriber = await drive(source, given);
    assert.equal(subscriber.error === error || dropped.includes(error), raised);
    assert.equal(count.open, 0);
  });
  await fc.assert(property, { seed: 20_260_102, numRuns: Number(process.env.RUNS ?? 2500) });
});
