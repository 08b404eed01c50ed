import assert from 'node:assert/strict';
import { test } from 'node:test';
import { until } from '../../support/wait.ts';
import { keyOf, replica } from './app.ts';

const PLANTED = `session=${'a'.repeat(43)}`;

/** What sessions must do on any store. `openStores(t)` gives one store for each of two replicas. */
export function sessionSuite(storeName, openStores) {
  const check = (name, body, options = {}) =>
    test(`${name} (${storeName})`, async (t) => {
      const stores = await openStores(t);
      const [a, b] = await Promise.all(stores.map((store) => replica(t, { store, ...options })));
      await body({ a, b, store: stores[0] });
    });

  check('a session exists only once written to, and then on every replica', async ({ a, b }) => {
    const idle = await a.run(undefined, (session) => [session.get('user'), session.delete('x'), session.changeId()]);
    assert.deepEqual([idle.status, idle.cookie], [200, undefined]);
    const data = { name: 'Zoë 🌊\ud800', roles: ['a', null, 1.5, false] };
    const cookie = await a.signIn(data);
    assert.deepEqual(await b.get(cookie), data);
    assert.equal((await b.run(cookie, (session) => session.set('__proto__', { x: 1 }))).cookie, undefined);
    await a.run(cookie, (session) => session.delete('user'));
    assert.deepEqual([await b.get(cookie), await b.get(cookie, '__proto__')], [undefined, { x: 1 }]);
  });

  check("an id of the client's choosing is never adopted", async ({ a, b }) => {
    for (const planted of [PLANTED, 'session=', 'session=%E0%A4%A']) {
      const { cookie } = await a.run(planted, (session) => session.set('user', 'ann'));
      assert.match(cookie, /^session=[\w-]{43}$/);
      assert.deepEqual([await b.get(planted), await b.get(cookie)], [undefined, 'ann']);
    }
  });

  check('changeId keeps the latest values and ends the old id', async ({ a, b }) => {
    const old = await a.signIn();
    const finish = await a.hold(old, (session) => session.changeId());
    await b.run(old, (session) => session.set('cart', 2));
    const { cookie } = await finish();
    assert.deepEqual([await b.get(old), await b.get(cookie), await b.get(cookie, 'cart')], [undefined, 'ann', 2]);
  });

  check('invalidate clears the cookie, and a later set begins afresh', async ({ a, b }) => {
    const [first, second] = [await a.signIn(), await a.signIn()];
    const { headers } = await b.run(first, (session) => session.invalidate());
    assert.match(headers.get('set-cookie'), /^session=; Max-Age=0/);
    const { cookie } = await b.run(second, (session) => [session.invalidate(), session.set('note', 'bye')]);
    for (const each of [first, second, cookie]) assert.equal(await a.get(each), undefined);
    assert.equal(await a.get(cookie, 'note'), 'bye');
  });

  check('a request that finishes after a sign-out or a new id brings nothing back', async ({ a, b, store }) => {
    for (const end of ['invalidate', 'changeId']) {
      for (const late of [(session) => session.set('seen', 1), (session) => session.changeId(), () => {}]) {
        const cookie = await a.signIn();
        const finish = await a.hold(cookie, late);
        await b.run(cookie, (session) => session[end]());
        const answer = await finish();
        assert.deepEqual([answer.status, answer.cookie, await store.read(keyOf(cookie))], [200, undefined, undefined]);
      }
    }
  });

  check("requests at once keep each other's changes", async ({ a, b }) => {
    const cookie = await a.signIn();
    const names = Array.from({ length: 20 }, (_, index) => `n${index}`);
    const held = await Promise.all(names.map((name, at) => (at % 2 ? a : b).hold(cookie, (it) => it.set(name, name))));
    await Promise.all(held.map((finish) => finish()));
    assert.deepEqual((await a.run(cookie, (session) => names.map(session.get))).result, names);
  });

  check('the size is bounded in bytes, also when two changes meet', async ({ a, b }) => {
    const cookie = await a.signIn();
    assert.equal((await a.run(cookie, (session) => session.set('big', 'é'.repeat(9000)))).status, 500);
    const finish = await a.hold(cookie, (session) => session.set('one', 'x'.repeat(9000)));
    assert.equal((await b.run(cookie, (session) => session.set('two', 'x'.repeat(9000)))).status, 200);
    assert.equal((await finish()).status, 500);
    assert.deepEqual(
      a.logs.filter(({ err }) => err).map(({ err }) => err.code),
      Array(2).fill('SLUICE_SESSION_TOO_LARGE'),
    );
    assert.deepEqual([await a.get(cookie), await a.get(cookie, 'one')], ['ann', undefined]);
  });

  check(
    'an idle session leaves the store',
    async ({ a, b, store }) => {
      const cookie = await a.signIn();
      await until(async () => (await store.read(keyOf(cookie))) === undefined);
      assert.equal(await b.get(cookie), undefined);
    },
    { idleTimeout: 50 },
  );

  check(
    'a busy session ends at maxAge',
    async ({ a, b }) => {
      const cookie = await a.signIn();
      await until(async () => (await b.get(cookie)) === undefined);
    },
    { maxAge: 200 },
  );

  check('format 1 opens; a damaged, later or overage record is no session', async ({ a, store }) => {
    // Never edit this text: records like it are in users' stores.
    const format1 = (created) => `{"version":1,"created":${created},"values":{"user":"ann"}}`;
    const later = format1(Date.now()).replace('"version":1', '"version":999');
    const current = format1(Date.now());
    for (const text of [current, format1(1), later, '{"version":1', 'null']) {
      await store.write(keyOf(PLANTED), text, 60_000, undefined);
      assert.equal(await a.get(PLANTED), text === current ? 'ann' : undefined);
      assert.equal(await store.take(keyOf(PLANTED)), text);
    }
    assert.equal(a.logs.filter(({ code }) => code === 'SLUICE_SESSION_UNREADABLE').length, 3);
    assert.match(await store.read(keyOf(await a.signIn())), /^{"version":1,"created":\d+,"values":{"user":"ann"}}$/);
  });

  check('the store writes only what is expected, and touch creates nothing', async ({ store }) => {
    await store.touch('k', 60_000);
    const write = (record, expected) => store.write('k', record, 60_000, expected);
    const outcomes = [await write('1', '0'), await write('1'), await write('2'), await write('2', '1')];
    assert.deepEqual(outcomes, [false, true, false, true]);
    await store.touch('k', 1);
    await until(async () => (await store.read('k')) === undefined);
    assert.equal(await store.take('k'), undefined);
  });
}
