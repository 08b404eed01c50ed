import assert from 'node:assert/strict';
import { test } from 'node:test';
import { all, HttpError, route, ServerResponse } from '../../../src/lib/index.ts';
import { memoryStore, redisStore, sessionOf, sessions } from '../../../src/lib/session/index.ts';
import { handling, listen, ok } from '../../support/server.ts';
import { until } from '../../support/wait.ts';
import { cookieOf, replica } from './app.ts';

const writing = (response) => async (request) => {
  (await sessionOf(request)).set('user', 'ann');
  return response;
};

test('the store is read only on demand, and once', async (t) => {
  const store = memoryStore();
  const cookie = await (await replica(t, { store })).signIn();
  const read = t.mock.method(store, 'read');
  const handler = async (request) =>
    ok(request.path === '/twice' && new Set(await Promise.all([sessionOf(request), sessionOf(request)])).size);
  const { fetch } = await listen(t, handling(handler, { filters: [sessions({ store })] }));
  const { headers } = await fetch('/', { headers: { cookie } });
  assert.deepEqual([read.mock.callCount(), headers.get('vary'), headers.get('cache-control')], [0, null, null]);
  const used = await fetch('/twice', { headers: { cookie } });
  assert.deepEqual([await used.json(), read.mock.callCount()], [1, 1]);
  assert.deepEqual([used.headers.get('vary'), used.headers.get('cache-control')], ['Cookie', 'private']);
});

test('sessionOf names the missing filter', async (t) => {
  const { fetch, logs } = await listen(t, handling(writing(ok(1))));
  assert.equal((await fetch()).status, 500);
  assert.ok(logs.some(({ err }) => err?.code === 'SLUICE_NO_SESSION_FILTER'));
});

test('the cookie is HttpOnly and SameSite, and Secure with a prefix on https', async (t) => {
  const https = (request, next) => next(request.mutate().scheme('https').build());
  const cases = [
    [[sessions()], 'session', ''],
    [[https, sessions()], '__Host-session', ' Secure;'],
    [[https, sessions({ secure: false })], 'session', ''],
    [[sessions({ secure: true, cookieName: 'shop' })], 'shop', ' Secure;'],
    [[sessions({ cookieName: '__secure-shop' })], '__secure-shop', ' Secure;'],
  ];
  for (const [filters, name, secure] of cases) {
    const { fetch } = await listen(t, handling(writing(ok(1)), { filters }));
    const line = (await fetch()).headers.get('set-cookie');
    assert.equal(line.replace(/=[\w-]{43};/, '=ID;'), `${name}=ID; Path=/; HttpOnly;${secure} SameSite=Lax`);
  }
});

test('a response that sets the cookie is never cacheable, and keeps its other cookies', async (t) => {
  const cached = { 'cache-control': 'public, s-maxage=60', 'cdn-cache-control': 'max-age=60' };
  const response = ServerResponse.ok().headers(cached).cookie('theme', 'dark').body([1, 2]);
  const answer = await (await listen(t, handling(writing(response), { filters: [sessions()] }))).fetch();
  const { headers } = answer;
  assert.deepEqual([headers.get('cache-control'), headers.get('cdn-cache-control')], ['no-store', null]);
  assert.deepEqual([headers.getSetCookie().length, await answer.json()], [2, [1, 2]]);
});

test("one cookie's id means nothing under another's name", async (t) => {
  const store = memoryStore();
  const cookie = await (await replica(t, { store })).signIn();
  const admin = await replica(t, { store, cookieName: 'admin' });
  assert.equal(await admin.get(cookie.replace('session', 'admin')), undefined);
});

test('values are copies of JSON data, and cannot change after the response', async (t) => {
  const { run, signIn, get } = await replica(t);
  const cookie = await signIn(['ann']);
  const cycle = {};
  cycle.self = cycle;
  const kept = [];
  const { status } = await run(cookie, (session) => {
    kept.push(session);
    session.get('user').push('bob');
    for (const value of [new Date(), { a: new Map() }, [NaN], 1n, () => {}, cycle])
      assert.throws(() => session.set('user', value), { code: 'SLUICE_INVALID_ARGUMENT' });
    return session.set('other', { absent: undefined });
  });
  assert.deepEqual([status, await get(cookie), await get(cookie, 'other')], [200, ['ann'], {}]);
  for (const method of ['set', 'delete', 'changeId', 'invalidate'])
    assert.throws(() => kept[0][method]('user', 1), { code: 'SLUICE_SESSION_CLOSED' });
});

test('a sign-out counts although its client leaves', async (t) => {
  const { run, signIn, get } = await replica(t);
  const cookie = await signIn();
  const client = new AbortController();
  const signOut = (session) => new Promise(() => [session.invalidate(), client.abort()]);
  await assert.rejects(run(cookie, signOut, { signal: client.signal }));
  await until(async () => (await get(cookie)) === undefined);
});

test('changes count although the handler fails, on a router too', async (t) => {
  const store = memoryStore();
  const { run, get } = await replica(t, { store });
  const failing = (change) => (session) => {
    change(session);
    throw new HttpError(400);
  };
  const { cookie } = await run(
    undefined,
    failing((session) => session.set('user', 'ann')),
  );
  assert.equal(await get(cookie), 'ann');
  const signOut = (request) => sessionOf(request).map(failing((session) => session.invalidate()));
  const { fetch } = await listen(t, route(all(), signOut).filter(sessions({ store })));
  const response = await fetch('/', { headers: { cookie } });
  assert.deepEqual([response.status, cookieOf(response), await get(cookie)], [400, undefined, undefined]);
});

test('bad options are refused where they are given, without quoting a password', () => {
  const mistakes = [
    ...[{ idleTimeout: 0 }, { maxAge: Infinity }, { maxBytes: '1' }, { cookieName: 'a b' }].map(
      (it) => () => sessions(it),
    ),
    ...['*', 'null', 'a.test', 'https://*.a.test', 'https://a.test/x'].map(
      (it) => () => sessions({ trustedOrigins: [it] }),
    ),
    ...['', undefined, 'http://:hunter2@127.0.0.1', 'redis://:hunter2@127.0.0.1:x'].map(
      (it) => () => redisStore(it, { prefix: 'shop:' }),
    ),
    () => sessions({ cookieName: '__Host-a', secure: false }),
    () => memoryStore({ maxSessions: 0 }),
  ];
  for (const mistake of mistakes)
    assert.throws(
      mistake,
      ({ code, message, cause }) => code === 'SLUICE_INVALID_ARGUMENT' && !cause && !/hunter2/.test(message),
    );
});

test('X-Forwarded-Proto makes the cookie secure, and cookieName keeps the sessions of the plain name', async (t) => {
  const store = memoryStore();
  const { run, signIn } = await replica(t, { store });
  for (const [proto, expected] of [
    ['https', /^__Host-session=.* Secure;/],
    ['HTTPS, http', /^__Host-session=.* Secure;/],
    ['http, https', /^session=(?!.*Secure;)/],
  ]) {
    const { headers } = await run(undefined, (session) => session.set('a', 1), {
      headers: { 'x-forwarded-proto': proto },
    });
    assert.match(headers.get('set-cookie'), expected);
  }
  const init = { headers: { cookie: await signIn(), 'x-forwarded-proto': 'https' } };
  const userOf = (session) => session.get('user');
  assert.equal((await run(undefined, userOf, init)).result, undefined);
  const named = await replica(t, { store, cookieName: 'session' });
  assert.equal((await named.run(undefined, userOf, init)).result, 'ann');
});

test('each get gives a copy, and changing a copy changes nothing that is stored', async (t) => {
  const { run, get } = await replica(t);
  const { cookie } = await run(undefined, (session) => session.set('cart', ['tea']));
  const { result } = await run(cookie, (session) => {
    session.get('cart').push('first');
    session.get('cart').push('second');
    const before = [session.get('cart'), typeof session.get('toString')];
    session.set('other', 1);
    return [...before, session.get('cart')];
  });
  assert.deepEqual(result, [['tea'], 'undefined', ['tea']]);
  assert.deepEqual(await get(cookie, 'cart'), ['tea']);
});
