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

test('a flood of visitors who never come back signs nobody out, and the store stays within its bound', async () => {
  const store = memoryStore();
  await store.write('ann', 'user', 60_000, undefined);
  await store.touch('ann', 60_000);
  for (let index = 0; index < 20_000; index++) await store.write(String(index), 'form', 60_000, undefined);
  assert.deepEqual(await Promise.all(['ann', '10000', '10001'].map(store.read)), ['user', undefined, 'form']);
});

test('a store that is full of returning users still has room for new sessions', async () => {
  const store = memoryStore({ maxSessions: 20 });
  for (let index = 0; index < 20; index++) {
    await store.write(String(index), 'user', 60_000, undefined);
    await store.touch(String(index), 60_000);
  }
  for (const key of ['a', 'b', 'c']) await store.write(key, 'new', 60_000, undefined);
  const kept = await Promise.all(['1', '2', 'a', 'b', 'c'].map(store.read));
  assert.deepEqual(kept, [undefined, 'user', undefined, 'new', 'new']);
});
