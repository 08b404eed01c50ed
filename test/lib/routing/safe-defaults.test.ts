import assert from 'node:assert/strict';
import { test } from 'node:test';
import { format } from 'node:util';
import fc from 'fast-check';
import pino from 'pino';
import * as v from 'valibot';
import * as z from 'zod';
import { WebClient } from '../../../src/lib/client/index.ts';
import { authentication, clientFor, endpoint, openApi, socketOf } from '../../../src/lib/contract/index.ts';
import { fromFetchHandler } from '../../../src/lib/fetch/index.ts';
import { forwardedHeaders } from '../../../src/lib/filters/index.ts';
import { proxy } from '../../../src/lib/gateway/index.ts';
import { canonicalPath } from '../../../src/lib/http/index.ts';
import {
  Flux,
  GET,
  HttpError,
  HttpHeaders,
  mount,
  POST,
  route,
  ServerResponse,
  ServerSentEvent,
  serve,
  toHttpHandler,
} from '../../../src/lib/index.ts';
import { fromNodeHandler, toNodeListener } from '../../../src/lib/node/index.ts';
import { splitPath } from '../../../src/lib/routing/matching/route-index.ts';
import { sessions } from '../../../src/lib/session/index.ts';
import { bind, handling, listen, ok, onEachEngine } from '../../support/server.ts';
import { open } from '../../support/web-socket.ts';

const routes = route(GET('/'), () => ok(''));
const responses = { 200: v.string() };

test('an unknown option throws, and the message names the nearest one', async (t) => {
  const handler = toHttpHandler(routes);
  const server = await listen(t, handler);
  const mistakes = [
    ['filters', () => toHttpHandler(routes, { filter: [] })],
    ['bodyBytes', () => toHttpHandler(routes, { limits: { bodybytes: 1 } })],
    ['parts', () => routes.limits({ part: 1 })],
    ['tls', () => serve(handler, { TLS: {} })],
    ['certFile', () => serve(handler, { tls: { cert: 'a', keyFile: 'b' } })],
    ['maxMessageBytes', () => serve(handler, { webSocket: { maxMessageSize: 1 } })],
    ['timeout', () => server.close({ timeOut: 1 })],
    ['logger', () => toNodeListener(handler, { log: console })],
    ['httpOnly', () => ServerResponse.ok().cookie('a', 'b', { httponly: false })],
    ['heartbeat', () => ServerResponse.ok().body([], { heartBeat: 1 })],
    ['protocols', () => ServerResponse.webSocket((incoming) => incoming, { protocol: 'a' })],
    ['headers', () => new HttpError(400, 'No', { header: {} })],
    ['event', () => new ServerSentEvent({ events: 'a' })],
    ['proxies', () => forwardedHeaders({ proxy: [] })],
    ['auth', () => endpoint(GET('/'), { oauth: {}, responses })],
    ['out', () => socketOf({ in: v.string(), output: v.string() })],
    ['schemas', () => openApi(routes, { title: '', version: '' }, { schema: {} })],
    ['auth', () => clientFor({}, WebClient.create(), { Auth: 'a' })],
    ['query', () => clientFor({ a: endpoint(GET('/'), { responses }) }, bind(routes).webClient).a({ querry: {} })],
  ];
  for (const [nearest, mistake] of mistakes)
    await assert.rejects(async () => mistake(), {
      code: 'SLUICE_INVALID_ARGUMENT',
      message: new RegExp(`nearest one is "${nearest}"`),
    });
  await assert.rejects(serve(handler, { https: {} }), /no option "https".* tls,/);
  await assert.rejects(serve(handler, 8080), /as an object/);
  assert.throws(
    () => endpoint(GET('/'), { authentication: {}, responses }),
    /no option "authentication".* takes auth,/,
  );
});

onEachEngine('a filter sees the path that the router matches', async (start) => {
  const guard = (request, next) => {
    if (['/admin', '/@me', '/caf%C3%A9'].some((prefix) => request.path.startsWith(prefix))) throw new HttpError(403);
    return next(request);
  };
  const app = toHttpHandler(
    route(GET('/**'), (request) => ok(request.path)),
    { filters: [guard] },
  );
  const server = await start(mount({ '/': app, '/shop': app }));
  for (const path of ['/%61dmin/users', '/%40me', '/caf%c3%a9', '/%73hop/%61dmin'])
    assert.equal((await server.fetch(path)).status, 403, path);
  assert.equal(await (await server.fetch('/a%2fb%20%7e%2541')).text(), '/a%2Fb%20~%2541');
  assert.equal((await server.fetch('/%%36%31dmin')).status, 400);
});

test('all spellings of a path have one canonical form, which has the same segments', () => {
  const spelt = fc.array(fc.tuple(fc.string({ unit: 'grapheme', minLength: 1, maxLength: 1 }), fc.boolean()));
  const escaped = (text) => Buffer.from(text).toString('hex').replace(/../g, '%$&');
  const property = fc.property(spelt, fc.string(), (characters, ascii) => {
    const all = [...characters, ...[...ascii].map((each) => [each, false])];
    const one = `/${all.map(([each, isEscaped]) => (isEscaped || /[%/]/.test(each) ? escaped(each) : each)).join('')}`;
    const other = `/${all.map(([each]) => escaped(each)).join('')}`;
    assert.equal(canonicalPath(one), canonicalPath(other));
    assert.deepEqual(splitPath(canonicalPath(one)), splitPath(one));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('a look-up that gives nobody, in any form, lets nobody in', async () => {
  const statusFor = async (found) => {
    const auth = authentication({ type: 'http', scheme: 'bearer' }, async () => found);
    return (
      await bind(route(endpoint(GET('/'), { auth, responses }), () => ok('')))
        .get()
        .exchange()
    ).status;
  };
  for (const nobody of [0, -0, 0n, Number.NaN, [], new Set(), new Map(), new HttpError(401)])
    assert.equal(await statusFor(nobody), 401);
  for (const mistake of [Flux.empty(), ServerResponse.status(401).build(), new Response(), () => {}, new Error('lost')])
    assert.equal(await statusFor(mistake), 500);
  for (const somebody of [1, ['ada'], {}, true]) assert.equal(await statusFor(somebody), 200);
});

test('a cookie does not authenticate an unsafe request from another origin', async () => {
  const byCookie = (request) => request.cookie('user');
  const browser = authentication({ type: 'apiKey', in: 'cookie', name: 'user' }, byCookie);
  const token = authentication({ type: 'http', scheme: 'bearer' }, (request) => request.headers.get('authorization'));
  const statusFor = async (auth, headers, method = 'POST') => {
    const both = [GET, POST].map((on) => route(endpoint(on('/'), { auth, responses }), () => ok('')));
    const client = bind(both[0].and(both[1]), { trustedOrigins: ['https://app.example'] });
    return (
      await client
        .method(method)
        .headers({ cookie: 'user=ada', ...headers })
        .exchange()
    ).status;
  };
  const foreign = { origin: 'https://other.example' };
  assert.equal(await statusFor(browser, foreign), 403);
  assert.equal(await statusFor(browser.optional, { 'sec-fetch-site': 'same-site' }), 403);
  assert.equal(await statusFor(authentication({ type: 'http', scheme: 'bearer' }, byCookie), foreign), 403);
  assert.equal(await statusFor(browser, foreign, 'GET'), 200);
  assert.equal(await statusFor(browser, {}), 200);
  assert.equal(await statusFor(browser, { origin: 'http://localhost' }), 200);
  assert.equal(await statusFor(browser, { origin: 'https://app.example', 'sec-fetch-site': 'cross-site' }), 200);
  assert.equal(await statusFor(token.or(browser), { ...foreign, authorization: 'Bearer a' }), 200);
});

onEachEngine('a page on another origin cannot open a WebSocket with a cookie', async (start) => {
  const echo = () => ServerResponse.webSocket((incoming) => incoming);
  const all = route(GET('/session'), echo)
    .filter(sessions({ trustedOrigins: ['https://shop.example'] }))
    .andRoute(GET('/'), echo);
  const server = await start(toHttpHandler(all, { trustedOrigins: ['https://app.example'] }));
  const connect = async (origin, cookie, path = '/') =>
    (await open(server, path, { origin, headers: cookie ? { cookie } : {} })).socket.close();
  await assert.rejects(connect('https://other.example', 'session=a'), /403/);
  await assert.rejects(connect('https://shop.example', 'session=a'), /403/);
  await connect('https://other.example', undefined);
  await connect(server.url, 'session=a');
  await connect('https://app.example', 'session=a');
  await connect('https://app.example', 'session=a', '/session');
  await connect('https://shop.example', 'session=a', '/session');
});

onEachEngine('trustedProxies gives the client address and scheme, and nothing else', async (start) => {
  const show = (request) =>
    ok(`${request.remoteAddress} ${request.scheme} ${request.url.hostname}${request.url.pathname}`);
  const headers = {
    'x-forwarded-for': '6.6.6.6, 203.0.113.7',
    'x-forwarded-proto': 'https',
    'x-forwarded-host': 'evil.example',
    'x-forwarded-prefix': '/shop',
    forwarded: 'for=6.6.6.6',
  };
  const seen = async (trustedProxies, filters) =>
    (await (await start(handling(show, { filters }), { trustedProxies })).fetch('/', { headers })).text();
  assert.equal(await seen(['127.0.0.0/8']), '203.0.113.7 https 127.0.0.1/');
  assert.equal(await seen(['10.0.0.0/8']), '127.0.0.1 http 127.0.0.1/');
  const prefixed = forwardedHeaders({ proxies: ['127.0.0.1'], alsoTrust: ['x-forwarded-prefix'] });
  assert.equal(await seen(['127.0.0.1'], [prefixed]), '203.0.113.7 https 127.0.0.1/shop/');
  await assert.rejects(seen(['proxy.internal']), /no IP address/);
});

test('a cookie is Secure over HTTPS, unless its options say otherwise', async () => {
  const response = ServerResponse.ok()
    .cookie('a', '1')
    .cookie('b', '2', { secure: false })
    .header('x', 'y')
    .bodyValue('');
  const late = async (request, next) =>
    ServerResponse.from(await next(request))
      .cookie('c', '3')
      .build();
  const failing = (request) => {
    if (request.query) throw new HttpError(401, 'No', { headers: response.headers });
    return response;
  };
  const secured = async (headers, filters = [], uri = '/') => {
    const answer = await bind(handling(failing, { filters: [...filters, late] }))
      .get()
      .uri(uri)
      .headers(headers)
      .exchange();
    return answer.headers.getAll('set-cookie').map((line) => line.match(/Secure/g)?.length ?? 0);
  };
  const overTls = (request, next) => next(request.mutate().scheme('https').build());
  assert.deepEqual(await secured({}, [overTls]), [1, 0, 1]);
  assert.deepEqual(await secured({}, [overTls], '/?fail'), [1, 0, 1]);
  assert.deepEqual(await secured({ 'x-forwarded-proto': 'HTTPS' }), [1, 0, 1]);
  assert.deepEqual(await secured({}), [0, 0, 0]);
});

test('an integer that JSON would round is refused by each reader of bodies', async () => {
  const json = (text) => ServerResponse.ok().contentType('application/json').bodyValue(text);
  for (const schema of [v.object({ id: v.pipe(v.number(), v.integer()) }), z.object({ id: z.int() })]) {
    const client = bind(
      route(POST('/one'), async (request) => ok(await request.bodyToMono(schema)))
        .andRoute(POST('/many'), async (request) => ok(await request.bodyToFlux(schema).collectList()))
        .andRoute(GET('/{id}'), (request) => json(`{"id":${request.pathVariable('id')}}`)),
    );
    for (const [id, status] of [
      ['9007199254740991', 200],
      ['9007199254740993', 400],
      ['9007199254740993', 400],
    ]) {
      for (const uri of ['/one', '/many'])
        await client
          .post()
          .uri(uri)
          .contentType('application/json')
          .bodyValue(`{"id":${id}}`)
          .exchange()
          .expectStatus(status);
      const read = async () => client.webClient.get().uri(`/${id}`).retrieve().bodyToMono(schema);
      if (status === 200) assert.deepEqual(await read(), { id: Number(id) });
      else await assert.rejects(read, /not valid: id/);
    }
  }
});

onEachEngine('an empty upload that is sent back stays empty', async (start) => {
  const server = await start(
    route(POST('/'), (request) => ServerResponse.ok().body(request.body)).andRoute(POST('/values'), (request) =>
      ServerResponse.ok().body(request.bodyToFlux()),
    ),
  );
  for (const body of ['', 'abc']) assert.equal(await (await server.fetch('/', { method: 'POST', body })).text(), body);
  const values = await server.fetch('/values', {
    method: 'POST',
    body: '[]',
    headers: { 'content-type': 'application/json' },
  });
  assert.equal(await values.text(), '[]');
});

test('a proxy and a mounted handler get the path as the client spelt it', async (t) => {
  const upstream = await listen(t, handling(fromNodeHandler((request, response) => response.end(request.url))));
  const gateway = await listen(t, mount({ '/v1': handling(proxy(upstream.url, { stripPrefix: '/files' })) }));
  assert.equal(await (await gateway.fetch('/v1/%66iles/a%2Bb%3a')).text(), '/a%2Bb%3a');
  await bind(handling(fromFetchHandler(({ url }) => new Response(url))))
    .get()
    .uri('/a%2Bb')
    .exchange()
    .expectText('http://localhost/a%2Bb');
});

test('another logger, and the report of a dropped error, show no credentials', async (t) => {
  const headers = HttpHeaders.of({ authorization: 'Bearer SECRET', accept: 'text/html' });
  const lines = [];
  pino({}, { write: (line) => lines.push(line) }).info({ headers }, 'seen');
  t.mock.method(console, 'error', (...parts) => lines.push(format(...parts)));
  console.error(headers);
  Flux.error(Object.assign(new Error('text/html failed'), { config: { password: 'SECRET' } })).subscribe();
  assert.deepEqual(
    lines.map((line) => [line.includes('text/html'), line.includes('SECRET')]),
    Array(3).fill([true, false]),
  );
});
