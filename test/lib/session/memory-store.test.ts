import assert from 'node:assert/strict';
import { test } from 'node:test';
import { memoryStore } from '../../../src/lib/session/index.ts';
import { replica } from './app.ts';
import { sessionSuite } from './suite.ts';

sessionSuite('memory', () => Array(2).fill(memoryStore()));

test('a full store drops the session that has gone unused for longest', async (t) => {
  const { signIn, get } = await replica(t, { store: memoryStore({ maxSessions: 2 }) });
  const [ann, bob] = [await signIn('ann'), await signIn('bob')];
  await get(ann);
  const cyd = await signIn('cyd');
  assert.deepEqual([await get(ann), await get(bob), await get(cyd)], ['ann', undefined, 'cyd']);
});

test('use puts off the idle timeout, and only a new id puts off maxAge', async (t) => {
  t.mock.timers.enable({ apis: ['Date'], now: Date.now() });
  const { signIn, get, run } = await replica(t, { idleTimeout: 1000, maxAge: 2500 });
  const [idle, busy, old] = [await signIn(), await signIn(), await signIn()];
  t.mock.timers.tick(900);
  await get(busy);
  const { cookie: moved } = await run(old, (session) => session.changeId());
  t.mock.timers.tick(900);
  assert.deepEqual([await get(idle), await get(busy), await get(moved)], [undefined, 'ann', 'ann']);
  t.mock.timers.tick(900);
  assert.deepEqual([await get(busy), await get(moved)], [undefined, 'ann']);
});
