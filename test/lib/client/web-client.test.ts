import assert from 'node:assert/strict';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { inspect } from 'node:util';
import * as v from 'valibot';
import { circuitBreaker, WebClient, WebClientResponseError } from '../../../src/lib/client/index.ts';
import { Flux, Mono } from '../../../src/lib/index.ts';
import { StepVerifier } from '../../../src/lib/testing/index.ts';
import { droppedErrors } from '../../support/probe.ts';
import { bind, handling, ok } from '../../support/server.ts';
import { upstream } from '../../support/upstream.ts';
import { settled, sleep, until } from '../../support/wait.ts';

const MB = 2 ** 20;
const send = (response, status, type, body) => response.writeHead(status, { 'content-type': type }).end(body);
const json = (response, value, status = 200) => send(response, status, 'application/json', JSON.stringify(value));
const echo = async (request, response) =>
  json(response, { method: request.method, url: request.url, headers: request.headers, body: await text(request) });

async function calling(t, handler, options = {}, base = '') {
  const server = await upstream(t, handler);
  const client = WebClient.create(server.url + base, options);
  t.after(() => client.close());
  return { ...server, client, get: (path = '/') => client.get().uri(path).retrieve() };
}

test("variables are encoded, and the base URL's path is kept", async (t) => {
  const { client } = await calling(t, echo, {}, '/api/v1/');
  const request = client
    .get()
    .uri('/items/{id}?q={q}', { id: 'a/b?c#é', q: 'x&y=z' })
    .query({ tag: ['a b', 2], none: undefined });
  assert.equal(
    (await request.retrieve().bodyToMono()).url,
    '/api/v1/items/a%2Fb%3Fc%23%C3%A9?q=x%26y%3Dz&tag=a%20b&tag=2',
  );
  for (const id of ['..', '.', '', undefined])
    assert.throws(() => client.get().uri('/items/{id}', { id }), { code: 'SLUICE_INVALID_URI' });
  await StepVerifier.create(client.get().uri('http://127.0.0.1:1/').retrieve().bodyToText()).verifyError(
    /make another/,
  );
});

test('every method, default headers, and each kind of body', async (t) => {
  const { client } = await calling(t, echo, { headers: { 'x-app': 'default', 'x-other': 'default' } });
  const sent = async (request) => {
    const { method, headers, body } = await request.retrieve().bodyToMono();
    return [method, headers['content-type'], body];
  };
  assert.deepEqual(await sent(client.post().bodyValue({ a: 1 })), ['POST', 'application/json', '{"a":1}']);
  assert.deepEqual(await sent(client.put().body(Flux.just('a', 2))), ['PUT', 'application/json', '["a",2]']);
  assert.deepEqual(await sent(client.patch().contentType('application/x-ndjson').body([1, 2])), [
    'PATCH',
    'application/x-ndjson',
    '1\n2\n',
  ]);
  assert.deepEqual(await sent(client.delete().formData({ a: ['é', '&'] })), [
    'DELETE',
    'application/x-www-form-urlencoded',
    'a=%C3%A9&a=%26',
  ]);
  assert.deepEqual(await sent(client.options().rawBody(['a', Buffer.from('b')])), [
    'OPTIONS',
    'application/octet-stream',
    'ab',
  ]);
  assert.equal((await client.head().retrieve().toBodilessEntity()).status, 200);
  const { body, headers } = await client.get().header('X-App', 'own').retrieve().toEntity();
  assert.deepEqual(
    [body.headers['x-app'], body.headers['x-other'], headers.get('content-type')],
    ['own', 'default', 'application/json'],
  );
});

test('nothing is sent before subscription, so retry works, and timeout aborts the request', async (t) => {
  let aborted = 0;
  const { get, requests } = await calling(t, (request, response) => {
    if (request.url === '/hang') response.on('close', () => aborted++);
    else json(response, requests.length, requests.length < 3 ? 503 : 200);
  });
  const call = get().bodyToMono(v.number());
  await sleep(20);
  assert.equal(requests.length, 0);
  assert.equal(await call.retry(2), 3);
  await StepVerifier.withVirtualTime(() => get('/hang').bodyToText().timeout(200))
    .thenRun(() => until(() => requests.length === 4))
    .thenAwait(200)
    .verifyError({ code: 'SLUICE_TIMEOUT' });
  await until(() => aborted === 1);
});

test('arrays, NDJSON and events are decoded as they come', async (t) => {
  const BODIES = {
    '/application/json': '[1,2,',
    '/application/x-ndjson': '\ufeff1\r\n2\n',
    '/text/event-stream': ':hi\n\nid:7\ndata: 1\n\ndata:2\n\n',
  };
  const { get } = await calling(t, ({ url }, response) =>
    response.writeHead(200, { 'content-type': url.slice(1) }).write(BODIES[url]),
  );
  for (const path of Object.keys(BODIES))
    await StepVerifier.create(get(path).bodyToFlux(v.number())).expectNext(1, 2).thenCancel().verify();
  const { id, data } = await get('/text/event-stream').bodyToEvents(v.string()).next();
  assert.deepEqual([id, data], ['7', '1']);
});

test('an error status carries its problem, and onStatus can change or waive it', async (t) => {
  const { get } = await calling(t, (_, response) =>
    send(response, 404, 'application/problem+json', '{"title":"Not Found","detail":"No such item"}'),
  );
  const error = await get('/items?key=secret')
    .bodyToMono()
    .onErrorResume(WebClientResponseError, async (caught) => caught);
  assert.deepEqual([error.status, error.problem.detail], [404, 'No such item']);
  assert.match(error.message, /^GET http:\S+\/items answered 404 Not Found$/);
  await StepVerifier.create(
    get()
      .onStatus(404, (response) => response.bodyToMono().map(({ detail }) => new Error(detail)))
      .bodyToFlux(),
  ).verifyError('No such item');
  assert.equal(
    (
      await get()
        .onStatus(
          (status) => status < 500,
          () => undefined,
        )
        .toEntity()
    ).status,
    404,
  );
});

test("an upstream's 404 or bad body does not become our own 4xx", async (t) => {
  const { get } = await calling(
    t,
    ({ url }, response) =>
      ({
        '/404': () => json(response, {}, 404),
        '/cut': () => send(response, 200, 'application/json', '{'),
        '/html': () => send(response, 200, 'image/png', 'x'),
      })[url]?.() ?? json(response, 'x'.repeat(url === '/large' ? 2 * MB : 1)),
  );
  const ours = bind(handling((request) => get(request.path).bodyToMono(v.number()).map(ok)));
  for (const path of ['/404', '/cut', '/html', '/large', '/shape'])
    await ours.get().uri(path).exchange().expectStatus(500);
  assert.deepEqual(
    ours.logs.map(({ err }) => err.code),
    ['SLUICE_UPSTREAM_STATUS', ...Array(4).fill('SLUICE_INVALID_RESPONSE')],
  );
});

test('a cut stream is an error after its elements, never a short success', async (t) => {
  const { get } = await calling(t, ({ url }, response) => {
    response.writeHead(200, {
      'content-type': 'application/x-ndjson',
      ...(url === '/sized' && { 'content-length': 99 }),
    });
    response.write('1\n2\n', () => response.destroy());
  });
  for (const path of ['/chunked', '/sized'])
    await StepVerifier.create(get(path).bodyToFlux()).expectNext(1, 2).verifyError({ code: 'SLUICE_RESPONSE_CUT' });
});

test('a slow subscriber slows the download, and a slow server the upload', async (t) => {
  let [written, produced] = [0, 0];
  const { client, get } = await calling(t, async (request, response) => {
    while (request.method === 'GET' && !response.destroyed) {
      written += MB;
      if (!response.write(Buffer.alloc(MB))) await Promise.race([once(response, 'drain'), once(response, 'close')]);
    }
  });
  const download = get()
    .bodyToChunks()
    .concatMap(() => Mono.never())
    .subscribe();
  let cancelled = 0;
  const endless = Flux.just(Buffer.alloc(MB))
    .repeat()
    .doOnNext(() => produced++)
    .doOnCancel(() => cancelled++);
  const upload = client.post().rawBody(endless).retrieve().toBodilessEntity().subscribe();
  await until(() => written > 0 && produced > 0);
  assert.ok((await settled(() => written + produced * MB)) < 48 * MB);
  download.dispose();
  upload.dispose();
  await until(() => cancelled === 1);
});

test('an upload that fails or is cancelled never looks complete to the server', async (t) => {
  const dropped = droppedErrors(t);
  const completes = [];
  const { client, requests } = await calling(t, (request) =>
    request.resume().on('close', () => completes.push(request.complete)),
  );
  const boom = new Error('boom');
  const upload = (rest) => client.post().body(Flux.just(1).concatWith(rest)).retrieve().bodyToText();
  await StepVerifier.create(upload(Mono.delay(100).andThen(Mono.error(boom)))).verifyError((error) => error === boom);
  await StepVerifier.create(upload(Flux.never()))
    .thenRun(() => until(() => requests.length === 2))
    .thenCancel()
    .verify();
  await until(() => completes.length === 2);
  assert.deepEqual([completes, dropped], [[false, false], []]);
});

test('one connection is reused, and is released on every path', async (t) => {
  const dropping = (request, next) =>
    request.target === '/dropped' ? next(request).flatMap(() => next({ ...request, target: '/small' })) : next(request);
  const { client, get, connections } = await calling(
    t,
    ({ url }, response) => json(response, Array(url === '/small' ? 1 : MB).fill(1), url === '/error' ? 500 : 200),
    { connections: 1 },
  );
  for (const _ of [1, 2, 3]) await Flux.concat(get('/small').bodyToMono(), get('/small').toBodilessEntity()).count();
  assert.equal(connections(), 1);
  for (const call of [
    get('/error').bodyToText(),
    get('/large').toBodilessEntity(),
    get('/large').bodyToMono(),
    get('/large').bodyToFlux().next(),
    get('/large').bodyToFlux(v.string()).count(),
    client.get().exchangeToMono(() => assert.fail('thrown')),
    client
      .get()
      .exchangeToFlux(() => [1])
      .count(),
  ]) {
    await call.onErrorReturn(0);
    assert.deepEqual(await get('/small').bodyToMono().timeout(5000), [1]);
  }
  const filtered = await calling(t, ({ url }, response) => json(response, Array(url === '/small' ? 1 : MB).fill(1)), {
    connections: 2,
    filters: [dropping],
  });
  for (const _ of [1, 2, 3]) assert.deepEqual(await filtered.get('/dropped').bodyToMono().timeout(5000), [1]);
});

test('filters run in order, and an awaited next is aborted by a cancel', async (t) => {
  let aborted = 0;
  const adding = (value) => async (request, next) =>
    await next({ ...request, headers: request.headers.append('x-by', value) });
  const { get, requests } = await calling(
    t,
    (request, response) => (request.url === '/hang' ? response.on('close', () => aborted++) : echo(request, response)),
    { filters: [adding('a'), adding('b')] },
  );
  assert.equal((await get().bodyToMono()).headers['x-by'], 'a, b');
  await StepVerifier.create(get('/hang').bodyToText())
    .thenRun(() => until(() => requests.length === 2))
    .thenCancel()
    .verify();
  await until(() => aborted === 1);
});

test('redirects are followed, and no credential or body goes to another origin', async (t) => {
  const other = await upstream(t, echo);
  const secrets = { authorization: 'Bearer x', cookie: 'a=b', 'x-api-key': 'k' };
  const redirect = (request, response) => {
    const [, status, where] = request.url.split('/');
    if (status === 'end') return echo(request, response);
    return response
      .writeHead(Number(status), { location: { here: '/end', away: `${other.url}/end`, loop: request.url }[where] })
      .end();
  };
  const { client, get } = await calling(t, redirect, { headers: { ...secrets, accept: '*/*' } });
  const post = (path) => client.post().uri(path).bodyValue('password').retrieve().bodyToMono();
  const secretsIn = ({ headers }) => Object.keys(secrets).filter((name) => name in headers);
  assert.equal(secretsIn(await get('/302/here').bodyToMono()).length, 3);
  assert.deepEqual(secretsIn(await get('/302/away').bodyToMono()), []);
  assert.deepEqual([(await post('/307/here')).body, (await post('/303/away')).method], ['password', 'GET']);
  await StepVerifier.create(post('/307/away')).verifyError({ status: 307 });
  await StepVerifier.create(get('/302/loop').bodyToText()).verifyError({ code: 'SLUICE_TOO_MANY_REDIRECTS' });
});

test('each limit has its error', async (t) => {
  const behave = ({ url }, response) =>
    url === '/stall' ? response.write('x') : url === '/head' && response.setHeader('x', 'x'.repeat(20_000)).end();
  const { get, client, stop } = await calling(t, behave, { responseTimeout: 100, idleTimeout: 100, maxPending: 3 });
  const codeOf = (path, call = get) =>
    call(path)
      .bodyToText()
      .onErrorResume(async ({ code }) => code);
  assert.equal(await codeOf('/head', (await calling(t, behave)).get), 'SLUICE_UPSTREAM_UNREACHABLE');
  const codes = await Mono.zip(codeOf('/silent'), codeOf('/stall'), codeOf('/silent'), codeOf('/fourth'));
  assert.deepEqual(codes, [
    'SLUICE_UPSTREAM_TIMEOUT',
    'SLUICE_UPSTREAM_TIMEOUT',
    'SLUICE_UPSTREAM_TIMEOUT',
    'SLUICE_QUEUE_FULL',
  ]);
  await stop();
  assert.equal(await codeOf('/'), 'SLUICE_UPSTREAM_UNREACHABLE');
  await client.close();
  assert.equal(await codeOf('/'), 'SLUICE_CLIENT_CLOSED');
});

test('a whole body can be read after its connection has closed', async (t) => {
  const { client, requests } = await calling(t, (request, response) =>
    response.end(Buffer.alloc(70_000), () => request.socket.end()),
  );
  const bytes = await client
    .get()
    .exchangeToMono((response) =>
      Mono.from(until(() => requests[0].socket.destroyed)).andThen(() => response.bodyToBytes()),
    );
  assert.equal(bytes.length, 70_000);
});

test('a 304 has no body, whatever length it gives', async (t) => {
  const { get } = await calling(t, (_, response) => response.writeHead(304, { 'content-length': 20 }).end());
  assert.equal(await get().bodyToText(), '');
});

test('an error that is printed does not show the response', async (t) => {
  const { get } = await calling(t, (_, response) => json(response, 'hunter2', 401));
  await assert.rejects(
    Promise.resolve(get().bodyToMono()),
    (error) => error.body === 'hunter2' && !inspect(error).includes('hunter2'),
  );
});

test('a request that cannot be sent names its mistake, frees its place, and opens no circuit', async (t) => {
  const breaker = circuitBreaker({ window: 1 });
  const { client, get } = await calling(
    t,
    (request, response) => request.resume().on('end', () => json(response, 'hi')),
    { maxPending: 1, filters: [breaker] },
  );
  const post = client.post().bodyValue('four');
  const invalid = 'SLUICE_INVALID_ARGUMENT';
  for (const [request, code, message] of [
    [post.header('expect', '100-continue'), invalid, /expect header/],
    [post.header('transfer-encoding', 'chunked'), invalid, /transfer-encoding header/],
    [post.header('keep-alive', 'timeout=5'), invalid, /keep-alive header/],
    [post.header('upgrade', 'websocket'), invalid, /upgrade header/],
    [post.header('host', 'a', 'b'), invalid, /host header/],
    [post.header('content-length', 'many'), invalid, /content-length header/],
    [client.method('CONNECT'), invalid, /CONNECT/],
    [post.header('content-length', '5'), 'SLUICE_WRONG_LENGTH', /Content-Length/],
    [post.header('content-length', '5').rawBody(['four']), 'SLUICE_WRONG_LENGTH', /Content-Length/],
  ]) {
    await assert.rejects(Promise.resolve(request.retrieve().bodyToText()), { code, message });
    assert.equal(breaker.stats().state, 'closed');
  }
  assert.equal(await get().bodyToMono(), 'hi');
});

test('a redirect that drops the body drops the headers that describe it', async (t) => {
  const { client } = await calling(t, (request, response) =>
    request.url === '/end'
      ? echo(request, response)
      : response.writeHead(Number(request.url.slice(1)), { location: '/end' }).end(),
  );
  const post = client
    .post()
    .headers({ 'content-encoding': 'identity', 'content-language': 'de', 'content-location': '/a' })
    .bodyValue('x');
  for (const [status, count] of [
    [303, 0],
    [307, 5],
  ]) {
    const { headers } = await post.uri(`/${status}`).retrieve().bodyToMono();
    assert.equal(Object.keys(headers).filter((name) => name.startsWith('content-')).length, count, `${status}`);
  }
  for (const status of [301, 302]) {
    await StepVerifier.create(post.uri(`/${status}`).retrieve().bodyToMono()).verifyError({
      code: 'SLUICE_UPSTREAM_STATUS',
      status,
    });
    assert.equal((await client.put().uri(`/${status}`).bodyValue('x').retrieve().bodyToMono()).method, 'PUT');
  }
});

test('fractions and Infinity work as bounds, and what is no bound is refused at once', async (t) => {
  const names = ['connections', 'maxPending', 'connectTimeout', 'responseTimeout', 'idleTimeout', 'maxRedirects'];
  for (const name of [...names, 'maxHeaderBytes'])
    for (const value of [Number.NaN, -5, '5s'])
      assert.throws(() => WebClient.create(undefined, { [name]: value }), {
        code: 'SLUICE_INVALID_ARGUMENT',
        message: new RegExp(name),
      });
  for (const value of [10_000 / 3, Infinity, '5000']) {
    const { get } = await calling(t, echo, Object.fromEntries(names.map((name) => [name, value])));
    assert.equal((await get().bodyToMono()).method, 'GET');
  }
  const silent = await calling(t, () => {}, { responseTimeout: 0.4 });
  await assert.rejects(Promise.resolve(silent.get().bodyToText()), { code: 'SLUICE_UPSTREAM_TIMEOUT' });
});

test('a loop of redirects ends whatever number maxRedirects is', async (t) => {
  for (const [maxRedirects, code, sent] of [
    [2.5, 'SLUICE_TOO_MANY_REDIRECTS', 3],
    ['2', 'SLUICE_TOO_MANY_REDIRECTS', 3],
    [-1, 'SLUICE_UPSTREAM_STATUS', 1],
  ]) {
    const { get, requests } = await calling(t, (_, response) => response.writeHead(302, { location: '/' }).end(), {
      maxRedirects,
    });
    await assert.rejects(Promise.resolve(get().bodyToText()), { code });
    assert.equal(requests.length, sent);
  }
});
