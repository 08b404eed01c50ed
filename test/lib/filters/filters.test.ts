import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import pino from 'pino';
import {
  bearerToken,
  cors,
  forwardedHeaders,
  locale,
  requestLocale,
  requestLog,
  securityHeaders,
  withRequestId,
} from '../../../src/lib/filters/index.ts';
import { encodeRequest } from '../../../src/lib/filters/request-line.ts';
import { GET, path, route, ServerResponse } from '../../../src/lib/index.ts';
import { jsonLogger } from '../../../src/lib/service/index.ts';
import { recordingLogger, turn } from '../../support/probe.ts';
import { bind, ok, streaming } from '../../support/server.ts';

const APP = 'https://app.example';
const ALLOW = 'access-control-allow-origin';
const behind = (filter, handler = () => ok('x')) => bind(route(GET('/'), handler), { filters: [filter].flat() });
const get = (client, headers = {}, path = '/') => client.get().uri(path).headers(headers).exchange();

test('cors grants a listed origin, on errors too, and always says that it varies', async () => {
  const client = behind(
    cors({ origins: ['HTTPS://App.Example:443/'], credentials: true, exposedHeaders: ['x-total'] }),
    () => streaming([1]),
  );
  await get(client, { origin: APP })
    .expectJson([1])
    .expectHeader(ALLOW, APP)
    .expectHeader('access-control-allow-credentials', 'true')
    .expectHeader('access-control-expose-headers', 'x-total')
    .expectHeader('vary', 'Accept, Origin');
  await get(client, { origin: APP }, '/missing').expectStatus(404).expectHeader(ALLOW, APP);
  for (const origin of [undefined, 'null', `${APP}.evil.example`])
    await get(client, { origin })
      .expectHeader(ALLOW, undefined)
      .expectHeader('vary', /Origin/);
  await get(behind(cors({ origins: '*' })), { origin: APP }).expectHeader(ALLOW, '*');
});

test('cors answers a preflight itself, before any guard', async () => {
  const client = behind([cors({ origins: (origin) => origin === APP, methods: ['put'] }), bearerToken('secret')]);
  const ask = (origin, method) =>
    client
      .options()
      .headers({ origin, 'access-control-request-method': method, 'access-control-request-headers': 'x-a' })
      .exchange();
  await ask(APP, 'PUT')
    .expectStatus(204)
    .expectHeader(ALLOW, APP)
    .expectHeader('access-control-allow-headers', 'x-a')
    .expectHeader('access-control-max-age', '600');
  for (const refused of [ask(APP, 'DELETE'), ask('https://other.example', 'PUT')])
    await refused.expectStatus(403).expectHeader(ALLOW, undefined);
});

test('cors refuses a wildcard with credentials, and what is no origin', () => {
  for (const origins of ['*', [APP, '*']])
    assert.throws(() => cors({ origins, credentials: true }), /list the origins/);
  for (const origin of ['app.example', `${APP}/path`, 'https://*.example', 'null'])
    assert.throws(() => cors({ origins: [origin] }), /no origin/);
});

test('cors sends maxAge as whole seconds, and refuses what is no duration', async () => {
  for (const maxAge of [Number.NaN, '10m', -60_000])
    assert.throws(() => cors({ origins: '*', maxAge }), { code: 'SLUICE_INVALID_ARGUMENT', message: /maxAge/ });
  for (const [maxAge, sent] of [
    [0, '0'],
    [-1, '-1'],
    [1500.5, '1'],
    ['2000', '2'],
    [Infinity, '2147483647'],
  ])
    await behind(cors({ origins: '*', maxAge }))
      .options()
      .headers({ origin: APP, 'access-control-request-method': 'PUT' })
      .exchange()
      .expectHeader('access-control-max-age', sent);
});

test('forwarding headers are believed only from proxies, and only as far back as proxies wrote them', async () => {
  const seen = async (headers, options = {}) => {
    const client = behind(forwardedHeaders({ proxies: ['127.0.0.1', '10.0.0.0/8'], ...options }), (request) =>
      ok(`${request.remoteAddress} ${request.url}`),
    );
    return (await get(client, headers)).text();
  };
  const DIRECT = '127.0.0.1 http://localhost/';
  const common = {
    'x-forwarded-for': '6.6.6.6, 203.0.113.7:5000, 10.1.1.1',
    'x-forwarded-proto': 'HTTPS',
    'x-forwarded-host': 'shop.example',
    'x-forwarded-port': '8443',
    'x-forwarded-prefix': '/shop/',
  };
  const alsoTrust = ['X-Forwarded-Host', 'x-forwarded-port', 'x-forwarded-prefix'];
  assert.equal(await seen(common), '203.0.113.7 https://localhost/');
  assert.equal(await seen(common, { alsoTrust }), '203.0.113.7 https://shop.example:8443/shop/');
  assert.throws(() => forwardedHeaders({ proxies: [], alsoTrust: ['host'] }), /alsoTrust takes/);
  assert.equal(await seen({ 'x-forwarded-for': '::FFFF:192.0.2.1' }), '192.0.2.1 http://localhost/');
  assert.equal(await seen(common, { proxies: ['10.0.0.0/8'] }), DIRECT);
  assert.equal(
    await seen(
      {
        forwarded: 'for="6.6.6.6;host=evil, For="[2001:db8::1]:80";Proto=https;host=shop.example, for=10.0.0.2',
      },
      { family: 'forwarded' },
    ),
    '2001:db8::1 https://shop.example/',
  );
  assert.equal(
    await seen({ forwarded: 'for=6.6.6.6', 'x-forwarded-for': '203.0.113.7' }),
    '203.0.113.7 http://localhost/',
  );
  assert.equal(await seen({ forwarded: 'for=6.6.6.6;host=evil.example' }), DIRECT);
  const standard = { forwarded: 'for=203.0.113.7;proto=https;host=shop.example' };
  assert.equal(
    await seen({ ...standard, 'x-forwarded-prefix': '/evil' }, { family: 'forwarded' }),
    '203.0.113.7 https://shop.example/',
  );
  assert.equal(
    await seen({ ...standard, 'x-forwarded-for': '203.0.113.7', 'x-forwarded-host': 'evil.example' }),
    '203.0.113.7 http://localhost/',
  );
  assert.equal(
    await seen({ forwarded: 'for=6.6.6.6', 'x-forwarded-for': '203.0.113.7' }, { family: 'x-forwarded' }),
    '203.0.113.7 http://localhost/',
  );
  assert.equal(
    await seen(
      {
        'x-forwarded-for': '<b>',
        'x-forwarded-host': 'a/b',
        'x-forwarded-proto': 'javascript',
        'x-forwarded-prefix': '//evil.example',
      },
      { alsoTrust },
    ),
    DIRECT,
  );
  assert.throws(() => forwardedHeaders({ proxies: ['proxy.internal'] }), /no IP address/);
});

test('the request id is echoed, and reaches every later line of that request alone', async () => {
  const [own, pinoShaped] = [[], recordingLogger()];
  const shared = [jsonLogger({ write: (line) => own.push(JSON.parse(line)) }), withRequestId(pinoShaped)];
  const client = behind(requestLog({ skip: ({ path }) => path === '/probe' }), async (request) => {
    await request.bodyToText().then(turn);
    for (const logger of shared) logger.info({ sent: request.headers.get('x-request-id') }, 'deep inside');
    throw new Error('boom');
  });
  await Promise.all(
    ['a', 'b'].map((id) => get(client, { 'x-request-id': id }, '/?secret').expectHeader('x-request-id', id)),
  );
  for (const lines of [own, pinoShaped.lines])
    assert.deepEqual(lines.map(({ sent, requestId }) => sent + requestId).sort(), ['aa', 'bb']);
  const [failure, { durationMs, ...line }] = client.logs.filter(({ requestId }) => requestId === 'a');
  assert.equal(failure.msg, 'request failed');
  assert.ok(durationMs >= 0);
  assert.deepEqual(line, {
    level: 'info',
    msg: 'request',
    requestId: 'a',
    method: 'GET',
    route: '/',
    path: '/',
    status: 500,
    completed: true,
    remoteAddress: '127.0.0.1',
  });

  client.logs.length = 0;
  await get(client, {}, '/probe');
  await get(client, { 'x-request-id': '"}forged' }, '/hunter2').expectHeader('x-request-id', /^[\da-f-]{36}$/);
  assert.deepEqual(
    client.logs.map(({ status, path }) => [status, path]),
    [[404, undefined]],
  );
});

test("security headers are added unless changed or the response's own, and HSTS only over HTTPS", async () => {
  const framed = () => ServerResponse.ok().header('x-frame-options', 'SAMEORIGIN').build();
  const client = behind(
    [forwardedHeaders({ proxies: ['127.0.0.1'] }), securityHeaders({ 'Referrer-Policy': false, 'x-own': '1' })],
    framed,
  );
  await get(client)
    .expectHeader('x-content-type-options', 'nosniff')
    .expectHeader('x-frame-options', 'SAMEORIGIN')
    .expectHeader('referrer-policy', undefined)
    .expectHeader('x-own', '1')
    .expectHeader('strict-transport-security', undefined);
  await get(client, { 'x-forwarded-proto': 'https' }, '/missing').expectHeader('strict-transport-security', /max-age/);
});

test('bearerToken takes any of its tokens, and nothing like them', async () => {
  const client = behind(bearerToken('old-token', 'new-token'));
  for (const authorization of ['Bearer old-token', 'bearer  new-token'])
    await get(client, { authorization }).expectStatus(200);
  for (const authorization of [
    undefined,
    'Bearer',
    'Bearer new',
    'Bearer new-token2',
    'Bearer NEW-TOKEN',
    'Basic new-token',
  ]) {
    await get(client, { authorization })
      .expectStatus(401)
      .expectHeader('www-authenticate', /^Bearer/);
  }
  for (const token of ['', undefined]) assert.throws(() => bearerToken(token), { code: 'SLUICE_INVALID_ARGUMENT' });
});

test('locale picks the closest supported language', async () => {
  const client = behind(locale('en', 'de', 'pt-BR', 'pt-PT'), (request) => ok(request.attribute(requestLocale)));
  for (const [header, expected] of [
    [undefined, 'en'],
    ['de-CH', 'de'],
    ['fr, DE;q=0.5, en;q=0.4', 'de'],
    ['pt_pt', 'pt-PT'],
    ['pt', 'pt-BR'],
    ['*, en;q=0', 'de'],
    ['pt-PT, pt;q=0', 'pt-PT'],
    [';;,q=', 'en'],
  ]) {
    await get(client, { 'accept-language': header }).expectText(expected).expectHeader('vary', 'Accept-Language');
  }
});

test('bearerToken compares the whole of a token, at any length', async () => {
  for (const length of [1, 255, 256, 257, 600]) {
    const token = 'k'.repeat(length);
    const client = behind(bearerToken(token));
    await get(client, { authorization: `Bearer ${token}` }).expectStatus(200);
    for (const offered of [token.slice(1), `${token}k`, `${token}é`, `${token.slice(1)}ū`, token + 'k'.repeat(600)])
      await get(client, { authorization: `Bearer ${offered}` }).expectStatus(401);
  }
});

test('withRequestId keeps all that pino has, and each of its ways to be called', async () => {
  const lines = [];
  const logger = withRequestId(
    pino({ base: null, timestamp: false }, { write: (line) => lines.push(JSON.parse(line)) }),
  );
  const handler = () => {
    logger.info('text %d', 1);
    logger.child({ part: 'orders' }).fatal({ n: 1 }, 'child');
    logger.error(new Error('boom'));
    logger.level = 'warn';
    logger.info('too quiet');
    return ok(logger.isLevelEnabled('info'));
  };
  await get(behind(requestLog(), handler), { 'x-request-id': 'r1' }).expectJson(false);
  assert.deepEqual(
    lines.map(({ err, ...line }) => ({ ...line, ...(err && { err: err.message }) })),
    [
      { level: 30, requestId: 'r1', msg: 'text 1' },
      { level: 60, part: 'orders', requestId: 'r1', n: 1, msg: 'child' },
      { level: 50, requestId: 'r1', err: 'boom', msg: 'boom' },
    ],
  );
});

test('the request line that jsonLogger takes ready-made is the one that it would make of the fields', async () => {
  const lines = [];
  const own = jsonLogger({ write: (line) => lines.push(line.replace(/"(time|durationMs)":[^,]+/g, '$1')) });
  const wrapped = { ...own, info: (fields, message) => own.info(fields, message) };
  const changes = fc.tuple(
    ...Array(3).fill(
      fc.oneof(
        fc.string({ unit: 'binary' }),
        fc.constant('plain'),
        fc.constant('A'),
        fc.constantFrom('"', '\\', '\ud800', '\n'),
      ),
    ),
  );
  const property = fc.asyncProperty(changes, async ([method, contextPath, address]) => {
    const change = (request, next) =>
      next(request.mutate().method(method).contextPath(contextPath).remoteAddress(address).build());
    const filters = [change, requestLog({ logger: own }), requestLog({ logger: wrapped })];
    await get(
      bind(
        route(path('/{any}'), () => ok('x')),
        { filters },
      ),
      { 'x-request-id': 'r1' },
      '/a',
    );
    const [first, second, ...more] = lines.splice(0);
    assert.deepEqual([first, more], [second ?? 'a second line', []]);
  });
  await fc.assert(property, { seed: 5, numRuns: 100 });
});

test('a duration is written as JSON writes it', () => {
  for (let hundredths = 0; hundredths < 30_000; hundredths += 7) {
    const fields = {
      requestId: 'r',
      method: 'GET',
      route: '/',
      path: '/',
      status: 200,
      completed: true,
      durationMs: hundredths / 100,
      remoteAddress: '::1',
    };
    assert.equal(`{${encodeRequest(fields)}}`, JSON.stringify(fields));
  }
});
