import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect } from 'node:util';
import { createClient } from '@redis/client';
import { detectBlocking } from '../../src/lib/blocking/index.ts';
import { GET, POST, route, ServerResponse, toHttpHandler } from '../../src/lib/index.ts';
import { redisStore, sessionOf, sessions } from '../../src/lib/session/index.ts';
import { keyOf, replica } from '../lib/session/app.ts';
import { sessionSuite } from '../lib/session/suite.ts';
import { freePort, openPage } from '../support/programs.ts';
import { startRedis } from '../support/redis.ts';
import { handling, listen, ok } from '../support/server.ts';
import { until } from '../support/wait.ts';

const UNAVAILABLE = 'SLUICE_SESSION_STORE_UNAVAILABLE';

function open(t, url, options = { timeout: 10_000 }) {
  const store = redisStore(url, { prefix: 'sluice:session:', ...options });
  t.after(store.close);
  return store;
}

async function ask(url, ...command) {
  const client = await createClient({ url }).connect();
  return client.sendCommand(command).finally(() => client.destroy());
}

sessionSuite('Redis', async (t) => {
  const { url } = await startRedis(t);
  return [open(t, url), open(t, url)];
});

test('requests that need Redis get 503 while it is down, and it recovers without blocking', async (t) => {
  const port = await freePort();
  const app = await replica(t, { store: open(t, `redis://127.0.0.1:${port}`) });
  const detector = detectBlocking();
  t.after(() => detector.dispose());
  for (let round = 0; round < 2; round++) {
    const { status, code, headers, cookie } = await app.run(undefined, (session) => session.set('user', 'ann'));
    assert.deepEqual([status, code, headers.get('retry-after'), cookie], [503, UNAVAILABLE, '1', undefined]);
    assert.equal((await app.run(undefined, (session) => session.get('user'))).status, 200);
    const redis = await startRedis(t, { port });
    const signedIn = await until(() => app.signIn());
    assert.equal(await app.get(signedIn), 'ann');
    await redis.stop();
    assert.equal((await app.run(signedIn, (session) => session.invalidate())).status, 503);
  }
});

test('a Redis that has gone silent gives 503, and is used again when it answers', async (t) => {
  const { url } = await startRedis(t);
  const app = await replica(t, { store: open(t, url, { timeout: 300 }) });
  const cookie = await until(() => app.signIn());
  await ask(url, 'CLIENT', 'PAUSE', '600000', 'WRITE');
  assert.equal((await app.run(cookie, () => {})).code, UNAVAILABLE);
  assert.ok(app.logs.some(({ err }) => /did not answer within 300 ms/.test(err?.cause?.message)));
  await ask(url, 'CLIENT', 'UNPAUSE');
  await until(async () => (await app.get(cookie)) === 'ann');
});

test('a wrong password is named in the log, and not quoted', async (t) => {
  const { url } = await startRedis(t, { args: ['--requirepass', 'right'] });
  const withPassword = (password) => replica(t, { store: open(t, url.replace('//', `//:${password}@`)) });
  assert.ok(await (await withPassword('right')).signIn());
  const app = await withPassword('hunter2');
  assert.equal(await app.signIn(), undefined);
  const { message } = app.logs.find(({ err }) => err).err.cause;
  assert.match(message, /WRONGPASS/);
  assert.doesNotMatch(message, /hunter2/);
});

test('keys have the prefix, an expiry and no id, and close lets commands finish', async (t) => {
  const { url } = await startRedis(t);
  const store = open(t, `\ufeff${url.toUpperCase()}\n`, { prefix: 'shop:', timeout: 10_000 });
  const key = keyOf(await (await replica(t, { store })).signIn());
  assert.deepEqual(await ask(url, 'KEYS', '*'), [`shop:${key}`]);
  assert.ok((await ask(url, 'PTTL', `shop:${key}`)) > 0);
  assert.match((await Promise.all([store.read(key), store.close()]))[0], /ann/);
  await assert.rejects(store.read(key), { code: UNAVAILABLE });
});

test('at most 10,000 commands wait for Redis', async (t) => {
  const store = open(t, (await startRedis(t)).url, { timeout: 60_000 });
  const outcomes = await Promise.allSettled(Array.from({ length: 10_001 }, () => store.read('k')));
  assert.deepEqual(
    outcomes.flatMap(({ reason }) => reason?.code ?? []),
    [UNAVAILABLE],
  );
});

test('Chromium hides the cookie from scripts, and a form on another origin cannot use it', async (t) => {
  const form = (action) =>
    ServerResponse.ok()
      .contentType('text/html')
      .bodyValue(`<form method="post" action="${action}"><button>Go</button></form>`);
  const routes = route(GET('/'), () => form('/count')).andRoute(POST('/count'), async (request) => {
    const session = await sessionOf(request);
    session.set('count', (session.get('count') ?? 0) + 1);
    return ok(`count ${session.get('count')}`);
  });
  const app = await listen(t, toHttpHandler(routes, { filters: [sessions()] }));
  const other = await listen(
    t,
    handling(() => form(`${app.url}/count`)),
  );
  const page = await openPage(t);
  const submit = async ({ url }) => {
    await page.goto(url);
    await Promise.all([page.waitForURL('**/count'), page.click('button')]);
    return page.textContent('body');
  };
  assert.equal(await submit(app), 'count 1');
  assert.equal(await page.evaluate('document.cookie'), '');
  assert.match(await submit(other), /SLUICE_CROSS_ORIGIN/);
  assert.equal(await submit(app), 'count 2');
});

test('a Redis that does not know HELLO cannot get the password into an error', async (t) => {
  const { port } = await startRedis(t, { args: ['--rename-command', 'HELLO', ''] });
  await assert.rejects(open(t, `redis://:hunter2@127.0.0.1:${port}`).read('key'), (error) => {
    assert.match(inspect(error), /unknown command/);
    return !inspect(error).includes('hunter2');
  });
});
