import assert from 'node:assert/strict';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { proxy } from '../../../src/lib/gateway/index.ts';
import { certificate } from '../../support/certificate.ts';
import { handling, listen } from '../../support/server.ts';
import { chunk, exchange, head } from '../../support/socket.ts';
import { upstream } from '../../support/upstream.ts';
import { until } from '../../support/wait.ts';

async function gateway(t, handler, options = {}, base = '') {
  const behind = await upstream(t, handler);
  const front = await listen(t, handling(proxy(behind.url + base, options)));
  return { ...front, behind, send: (request) => exchange(front.port, request) };
}

test('hop-by-hop headers and claims are stripped, and forwarding headers added', async (t) => {
  const answer = async (request, response) =>
    response.writeHead(201, { connection: 'x-private', 'x-private': 1, 'x-public': 1 }).end(await text(request));
  const { send, behind } = await gateway(t, answer, { stripPrefix: '/api' }, '/v1');
  const headers = [
    'Connection: keep-alive, X-Secret',
    'X-Secret: 1',
    'TE: trailers',
    'X-Forwarded-For: 6.6.6.6',
    'Forwarded: for=6.6.6.6',
    'X-Kept: aéa',
    'Content-Length: 4',
  ];
  const response = await send(`${head('PUT /%61pi/a%2Fb?q=%26', ...headers)}body`);
  assert.deepEqual(
    [response.status, response.text(), response.headers['x-public'], response.headers['x-private']],
    [201, 'body', '1', undefined],
  );
  const [{ method, url, headers: received }] = behind.requests;
  assert.deepEqual([method, url], ['PUT', '/v1/a%2Fb?q=%26']);
  assert.deepEqual(received, {
    host: new URL(behind.url).host,
    connection: 'keep-alive',
    'content-length': '4',
    'x-kept': Buffer.from('aéa').toString('latin1'),
    via: '1.1 sluice',
    forwarded: 'for=127.0.0.1;host="test";proto=http',
    'x-forwarded-for': '127.0.0.1',
    'x-forwarded-host': 'test',
    'x-forwarded-proto': 'http',
    'x-forwarded-prefix': '/api',
  });
});

test('repeated cookies, compressed and empty bodies, and HEAD pass intact', async (t) => {
  const packed = gzipSync('data:x\n\n');
  const { send, fetch } = await gateway(t, ({ url }, response) => {
    if (url === '/empty') return response.writeHead(200, { 'content-type': 'application/json' }).end();
    const headers = {
      'set-cookie': ['a=1', 'b=2'],
      'content-type': 'text/event-stream',
      'content-encoding': 'gzip',
      'content-length': packed.length,
    };
    return response.writeHead(200, headers).end(packed);
  });
  assert.deepEqual((await send(head('GET /'))).body, packed);
  assert.equal((await send(head('GET /empty'))).text(), '');
  const { headers } = await fetch('/', { method: 'HEAD' });
  assert.deepEqual([headers.getSetCookie(), headers.get('content-length')], [['a=1', 'b=2'], String(packed.length)]);
});

test('both bodies stream, and a client that leaves cancels the upstream call', async (t) => {
  const { connect, behind } = await gateway(t, (request, response) => request.pipe(response));
  const raw = await connect(head('POST /', 'Transfer-Encoding: chunked') + chunk('first'));
  await raw.untilText(/first/);
  raw.write(chunk('second'));
  await raw.untilText(/second/);
  raw.socket.destroy();
  await until(() => behind.requests[0].destroyed);
  assert.equal(behind.requests[0].complete, false);
});

test('no path leads to another host, or above the base', async (t) => {
  const other = await upstream(t, (_, response) => response.end());
  const { send, behind } = await gateway(t, (_, response) => response.end(), { stripPrefix: '/api' });
  const host = new URL(other.url).host;
  for (const rest of [`//${host}/`, `/\\${host}/`, `/@${host}/`, `/http://${host}/`])
    assert.equal((await send(head(`GET /api${rest}`))).status, 200);
  for (const rest of ['/../x', '/%2e%2E/x', '/a%2f..%2fx', '/..;/x', '/..\\x'])
    assert.equal((await send(head(`GET /api${rest}`))).status, 400, rest);
  assert.equal((await send(head(`GET /api@${host}/`))).status, 404);
  assert.deepEqual([behind.requests.length, other.requests.length], [4, 0]);
});

test('a redirect to the upstream itself is rewritten, and not followed', async (t) => {
  const { send, behind } = await gateway(
    t,
    (_, response) => response.writeHead(302, { location: `${behind.url}/v1/next?a=1` }).end(),
    { stripPrefix: '/api' },
    '/v1',
  );
  assert.equal((await send(head('GET /api'))).headers.location, '/api/next?a=1');
});

test('a slow upstream is 504 and a dead one 502, with the address only in the log', async (t) => {
  const { send, behind, logs } = await gateway(t, () => {}, { responseTimeout: 100 });
  const slow = await send(head('GET /'));
  await behind.stop();
  const dead = await send(head('GET /'));
  assert.deepEqual([slow.json().status, dead.json().status], [504, 502]);
  assert.doesNotMatch(slow.text() + dead.text(), /127\.0\.0\.1|ECONN/);
  assert.deepEqual(
    logs.map(({ err }) => err.cause.message.includes(behind.url)),
    [true, true],
  );
});

async function secureGateway(t, certified, host) {
  const tls = await certificate([certified]);
  const answer = ({ headers, socket }, response) => response.end(`${headers.host} ${socket.servername}`);
  const behind = await upstream(t, answer, { tls });
  const options = { preserveHost: true, connections: 1, tls: { ca: tls.cert } };
  const { port } = await listen(t, handling(proxy(behind.url.replace('127.0.0.1', host), options)));
  return { behind, askAs: (name) => exchange(port, `GET / HTTP/1.1\r\nHost: ${name}\r\n\r\n`) };
}

test("with preserveHost, TLS still goes by the target's host, on one connection for every Host", async (t) => {
  for (const [host, serverName] of [
    ['localhost', 'localhost'],
    ['127.0.0.1', false],
  ]) {
    const { behind, askAs } = await secureGateway(t, host, host);
    for (const name of ['a.example', 'b.example']) assert.equal((await askAs(name)).text(), `${name} ${serverName}`);
    assert.equal(behind.connections(), 1);
  }
});

test("a client cannot choose the name that the upstream's certificate is checked against", async (t) => {
  for (const host of ['localhost', '127.0.0.1']) {
    const { behind, askAs } = await secureGateway(t, 'other.example', host);
    assert.deepEqual([(await askAs('other.example')).status, behind.requests.length], [502, 0]);
  }
});

test('only a safe request without a body is sent again when its connection closes, and only once', async (t) => {
  for (const [request, closes, expected] of [
    [head('GET /'), 1, [200, 2]],
    [head('GET /'), 9, [502, 2]],
    [head('POST /'), 1, [502, 1]],
    [`${head('GET /', 'Content-Length: 1')}a`, 1, [502, 1]],
  ]) {
    let left = closes;
    const { send, behind } = await gateway(t, ({ socket }, response) => (left-- > 0 ? socket.end() : response.end()));
    assert.deepEqual([(await send(request)).status, behind.requests.length], expected, request);
  }
});

test('a request that cannot be forwarded is not blamed on the upstream', async (t) => {
  const { send, behind } = await gateway(t, (_, response) => response.end(), { maxPending: 1 });
  assert.equal((await send(head('CONNECT /a'))).status, 501);
  assert.equal((await send(head('GET /', 'X-Odd: a\x7fb'))).status, 400);
  assert.equal((await send(head('GET /'))).status, 200);
  assert.equal(behind.requests.length, 1);
});

test('a Location on the upstream is mapped to the gateway, and any other is kept', async (t) => {
  let location = '';
  const redirect = (_, response) => response.writeHead(302, { location }).end();
  for (const base of ['/v1', '']) {
    const { send, behind } = await gateway(t, redirect, { stripPrefix: '/shop' }, base);
    const { host } = new URL(behind.url);
    const kept = [
      'next',
      '?a=1',
      '/shop/new',
      'https://example.com/v1/a',
      '//example.com/v1',
      `http://${host}@a.test/`,
    ];
    for (const [sent, expected] of [
      [`${base}/new?a=1#b`, '/shop/new?a=1#b'],
      [`//${host}${base}/new`, '/shop/new'],
      [`HTTP://${host}${base}?a`, '/shop?a'],
      [`${behind.url}/v10`, base ? '/v10' : '/shop/v10'],
      [`${behind.url}//example.com`, base ? '/example.com' : '/shop//example.com'],
      ...kept.map((same) => [same, same]),
    ]) {
      location = sent;
      assert.equal((await send(head('GET /shop'))).headers.location, expected, sent);
    }
  }
});
