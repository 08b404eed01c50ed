import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { WebSocket } from 'ws';
import { ServerResponse } from '../../../src/lib/index.ts';
import { sessionOf, sessions } from '../../../src/lib/session/index.ts';
import { handling, listen, ok, onEachEngine } from '../../support/server.ts';
import { exchange, head } from '../../support/socket.ts';
import { replica } from './app.ts';

const COOKIE = 'Cookie: session=any';
const FOREIGN = 'Origin: https://other.test';

onEachEngine('unsafe cross-origin requests with the cookie are refused', async (start) => {
  const filters = [sessions({ trustedOrigins: ['HTTPS://App.test:443/'] })];
  const { port } = await start(handling(() => ok('done'), { filters }));
  const cases = [
    [403, 'POST', COOKIE, 'Sec-Fetch-Site: cross-site'],
    [403, 'PUT', COOKIE, 'Sec-Fetch-Site: same-site', 'Origin: http://test'],
    [403, 'DELETE', COOKIE, FOREIGN],
    [403, 'PATCH', COOKIE, 'Origin: null'],
    [403, 'POST', COOKIE, 'Origin: http://test:81'],
    [200, 'POST', COOKIE, 'Sec-Fetch-Site: Same-Origin', 'Origin: null'],
    [200, 'POST', COOKIE, 'Sec-Fetch-Site: none'],
    [200, 'POST', COOKIE, 'Sec-Fetch-Site: cross-site', 'Origin: https://app.test'],
    [200, 'POST', COOKIE, 'Origin: http://TEST:80'],
    [200, 'POST', COOKIE, 'Origin: https://test'],
    [200, 'POST', COOKIE],
    [200, 'POST', 'Cookie: theme=dark', FOREIGN],
    [200, 'GET', COOKIE, FOREIGN],
    [200, 'OPTIONS', COOKIE, FOREIGN],
  ];
  for (const [status, method, ...headers] of cases) {
    const response = await exchange(port, head(`${method} /`, 'Content-Length: 0', ...headers));
    assert.equal(response.status, status, `${method} ${headers}`);
    if (status === 403) assert.equal(response.json().code, 'SLUICE_CROSS_ORIGIN');
  }
});

test("a secure session is not open to its own host's http pages", async (t) => {
  const { port } = await listen(
    t,
    handling(() => ok('done'), { filters: [sessions({ secure: true })] }),
  );
  const post = (origin) => exchange(port, head('POST /', 'Content-Length: 0', 'Cookie: __Host-session=any', origin));
  assert.deepEqual(
    [(await post('Origin: http://test')).status, (await post('Origin: https://test')).status],
    [403, 200],
  );
});

test('a WebSocket has the session from its own origin, and is refused from another', async (t) => {
  const handler = async (request) => {
    (await sessionOf(request)).set('seen', true);
    return ServerResponse.webSocket((incoming) => incoming);
  };
  const { url } = await listen(t, handling(handler, { filters: [sessions()] }));
  const open = (origin) => new WebSocket(url.replace('http', 'ws'), { origin, headers: { cookie: 'session=any' } });
  await assert.rejects(once(open('https://other.test'), 'open'), /403/);
  const socket = open(url);
  const [[{ headers }]] = await Promise.all([once(socket, 'upgrade'), once(socket, 'open')]);
  socket.close();
  assert.match(headers['set-cookie'][0], /^session=[\w-]{43};/);
});

test('a cross-site POST with no cookie may read its empty session, but cannot start one', async (t) => {
  const { run } = await replica(t, { trustedOrigins: ['https://app.test'] });
  const signIn = (session) => [session.changeId(), session.set('user', 'eve')];
  const foreign = { origin: 'https://other.test', 'sec-fetch-site': 'cross-site' };
  for (const [method, headers, action, expected] of [
    ['POST', foreign, signIn, [403, 'SLUICE_CROSS_ORIGIN', false]],
    ['POST', { origin: 'https://other.test' }, signIn, [403, 'SLUICE_CROSS_ORIGIN', false]],
    ['POST', foreign, (session) => session.get('user'), [200, undefined, false]],
    ['POST', foreign, (session) => session.invalidate(), [200, undefined, false]],
    ['GET', foreign, signIn, [200, undefined, true]],
    ['POST', { ...foreign, origin: 'https://app.test' }, signIn, [200, undefined, true]],
    ['POST', { 'sec-fetch-site': 'same-origin' }, signIn, [200, undefined, true]],
    ['POST', {}, signIn, [200, undefined, true]],
  ]) {
    const { status, code, cookie } = await run(undefined, action, { method, headers });
    assert.deepEqual([status, code, cookie !== undefined], expected, `${method} ${JSON.stringify(headers)}`);
  }
});
