import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Hono } from 'hono';
import { setCookie } from 'hono/cookie';
import { stream } from 'hono/streaming';
import { fromFetchHandler, toFetchHandler } from '../../../src/lib/fetch/index.ts';
import { Flux, Mono, mount, path, route, ServerResponse, toHttpHandler } from '../../../src/lib/index.ts';
import { droppedErrors } from '../../support/probe.ts';
import { launch } from '../../support/process.ts';
import { handling, ok, onEachEngine, streaming } from '../../support/server.ts';
import { exchange, head } from '../../support/socket.ts';
import { sleep, until } from '../../support/wait.ts';

const under = (app) => route(path('/hono/**'), fromFetchHandler(app.fetch));
const PIECE = new Uint8Array(65_536);

async function settled(count) {
  for (let before = -1; count() !== before; await sleep(100)) before = count();
  return count();
}

onEachEngine('a Hono app answers under a route', async (start) => {
  const app = new Hono().basePath('/base/hono').all('/echo/:name', async (c) => {
    setCookie(c, 'a', '1', { expires: new Date(0) });
    setCookie(c, 'b', '2');
    return c.json([c.req.method, c.req.param('name'), c.req.query('q'), c.req.header('x-a'), await c.req.text()], 201);
  });
  const server = await start(mount({ '/base': toHttpHandler(under(app)) }));
  const response = await server.fetch('/base/hono/echo/%C3%A9?q=1', {
    method: 'PUT',
    body: 'sent',
    headers: { 'x-a': 'b' },
  });
  assert.deepEqual([response.status, await response.json()], [201, ['PUT', 'é', '1', 'b', 'sent']]);
  assert.deepEqual(
    response.headers.getSetCookie().map((line) => line.split(';')[0]),
    ['a=1', 'b=2'],
  );
  const statusOf = async (line, ...more) => (await exchange(server.port, head(line, ...more))).status;
  assert.equal(await statusOf('GET /base/hono/echo/a', 'X-A: 水'), 201);
  assert.equal(await statusOf('GET /base/hono/none'), 404);
  for (const target of ['x/../echo/a', 'x/%2E%2e/echo/a', 'x\\..\\echo/a'])
    assert.equal(await statusOf(`GET /base/hono/${target}`), 400);
  assert.equal(await statusOf('TRACE /base/hono/echo/a'), 501);
});

onEachEngine("a slow reader slows Hono's stream, and one that leaves aborts it", async (start) => {
  const seen = { written: 0, aborts: 0 };
  const app = new Hono().get('*', (c) =>
    stream(c, async (out) => {
      out.onAbort(() => seen.aborts++);
      c.req.raw.signal.addEventListener('abort', () => seen.aborts++);
      for (; !out.aborted && seen.written < 10_000; seen.written++) await out.write(PIECE);
    }),
  );
  const raw = await (await start(under(app))).connect();
  raw.socket.pause();
  raw.write(head('GET /hono/a'));
  await until(() => seen.written > 0);
  assert.ok((await settled(() => seen.written)) < 1000);
  raw.socket.destroy();
  await until(() => seen.aborts === 2);
});

test('bodies stream both ways through both adapters, no faster than they are read', async () => {
  const seen = { pulled: 0, cancelled: false };
  const app = new Hono().post('*', (c) => new Response(c.req.raw.body));
  const body = new ReadableStream({
    pull: (controller) => controller.enqueue(PIECE, seen.pulled++),
    cancel() {
      seen.cancelled = true;
    },
  });
  const response = await toFetchHandler(toHttpHandler(under(app)))(
    new Request('http://a/hono/b', { method: 'POST', body, duplex: 'half' }),
  );
  const reader = response.body.getReader();
  const before = await settled(() => seen.pulled);
  assert.ok(before < 50);
  for (let bytes = 0; bytes < 100 * PIECE.length; ) bytes += (await reader.read()).value.length;
  assert.ok((await settled(() => seen.pulled)) < 150);
  await reader.cancel();
  await until(() => seen.cancelled);
});

test('routes answer inside Hono, with their URL, address and cookies', async () => {
  const answer = (request) =>
    ServerResponse.ok().cookie('a', '1').cookie('b', '2').bodyValue([request.url.href, request.remoteAddress]);
  const handle = toFetchHandler(handling(answer), { remoteAddress: (_, env) => env?.address });
  const app = new Hono().all('*', (c) => handle(c.req.raw, c.env));
  const response = await app.request('https://example.test:8443/a%20b?q=1', {}, { address: '::ffff:192.0.2.1' });
  assert.deepEqual(await response.json(), ['https://example.test:8443/a%20b?q=1', '192.0.2.1']);
  assert.equal(response.headers.getSetCookie().length, 2);
  assert.deepEqual(await (await app.request('/')).json(), ['http://localhost/', '0.0.0.0']);
  assert.equal((await handle(new Request('http://a/', { method: 'HEAD' }))).body, null);
});

test("a request's signal cancels the handler, and a stream that is read or not", async () => {
  let cancels = 0;
  const never = Flux.never().doOnCancel(() => cancels++);
  const handle = toFetchHandler(
    handling(({ query }) => (query ? streaming(never, 'text/event-stream') : Mono.from(never))),
  );
  const leaving = new AbortController();
  const send = (url) => handle(new Request(url, { signal: leaving.signal }));
  const waiting = send('http://a/');
  const reading = (await send('http://a/?read')).text();
  await send('http://a/?unread');
  leaving.abort();
  await Promise.all([waiting, reading].map((each) => assert.rejects(each, { name: 'AbortError' })));
  await until(() => cancels === 3);
});

test('a body is limited whatever its headers say', async () => {
  const handle = toFetchHandler(handling((request) => request.bodyToText().map(ok), { limits: { bodyBytes: 5 } }));
  const statusOf = async (body, headers) =>
    (await handle(new Request('http://a/', { method: 'POST', body, headers }))).status;
  assert.deepEqual(
    [await statusOf('12345'), await statusOf('123456'), await statusOf(undefined, { 'content-length': '3' })],
    [200, 413, 200],
  );
  assert.equal(
    await (
      await handle(new Request('http://a/', { method: 'POST', body: 'abc', headers: { 'content-length': '0' } }))
    ).text(),
    'abc',
  );
});

test('toFetchHandler runs where native code is forbidden', async (t) => {
  const program = `import { GET, route, ServerResponse, toHttpHandler } from 'sluice';
    import { toFetchHandler } from 'sluice/fetch';
    const handle = toFetchHandler(toHttpHandler(route(GET('/'), () => ServerResponse.ok().bodyValue('hello'))));
    process.exitCode = (await (await handle(new Request('http://a/'))).text()) === 'hello' ? 0 : 1;`;
  const { exited } = launch(t, ['--no-addons', '--input-type=module', '-e', program]);
  assert.equal(await exited, 0);
});

test('an abort after the response has been read is no error', async (t) => {
  const dropped = droppedErrors(t);
  for (const respond of [() => ok('whole'), () => streaming(Flux.interval(1).take(2))]) {
    const controller = new AbortController();
    await (await toFetchHandler(handling(respond))(new Request('http://test/', { signal: controller.signal }))).text();
    controller.abort('gone');
  }
  assert.deepEqual(dropped, []);
});

onEachEngine('HEAD to a Hono app claims no length that it was not told', async (start) => {
  const app = new Hono().get('/hono/text', (c) => c.text('not empty')).get('/hono/none', (c) => c.body(null));
  const server = await start(toHttpHandler(under(app)));
  const lengthOf = async (target, method) => (await server.fetch(target, { method })).headers.get('content-length');
  assert.deepEqual([await lengthOf('/hono/text', 'HEAD'), await lengthOf('/hono/none', 'GET')], [null, '0']);
});

test('toFetchHandler answers 400 to a control character in a header', async () => {
  const handle = toFetchHandler(handling(() => ok('in')));
  const response = await handle(new Request('http://localhost/', { headers: { 'x-a': 'a\x01b' } }));
  assert.deepEqual([response.status, (await response.json()).code], [400, 'SLUICE_INVALID_HEADER']);
});

test('toFetchHandler reads each form of URL as `URL` does', async () => {
  const handle = toFetchHandler(
    handling(({ scheme, headers, path, query }) => ok([scheme, headers.get('host'), path, query])),
  );
  for (const text of [
    'http://a',
    'https://A:443/b?c=?d',
    'http://[::1]:81//b?',
    'https://a:8/b@c?d#e?f',
    'http://a/b#',
  ]) {
    const { protocol, host, pathname, search } = new URL(text);
    const seen = await (await handle(new Request(text))).json();
    assert.deepEqual(seen, [protocol.slice(0, -1), host, pathname, search.slice(1)]);
  }
});

test('toFetchHandler gives a text its length in bytes and no type of its own, and skips an aborted request', async () => {
  let calls = 0;
  const handle = toFetchHandler((_, response) => {
    calls++;
    response.send('Zoë');
    return Mono.empty();
  });
  const response = await handle(new Request('http://a/'));
  assert.deepEqual([[...response.headers], await response.text()], [[['content-length', '4']], 'Zoë']);
  await assert.rejects(handle(new Request('http://a/', { signal: AbortSignal.abort() })), { name: 'AbortError' });
  assert.equal(calls, 1);
});
