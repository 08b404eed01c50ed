import assert from 'node:assert/strict';
import { test } from 'node:test';
import * as v from 'valibot';
import { Flux, POST, route } from '../../../src/lib/index.ts';
import { turn } from '../../support/probe.ts';
import { bind, handling, ok, streaming } from '../../support/server.ts';

const NDJSON = 'application/x-ndjson';
const FORM = 'application/x-www-form-urlencoded';
const User = v.object({ name: v.string(), age: v.number() });
const post = (handler, type, body, options = {}) =>
  bind(handling(handler, options)).post().contentType(type).bodyValue(body).exchange();
const echoValue = (request) => request.bodyToMono().map((value) => ok([value]));
const echoUsers = (request) => request.bodyToFlux(User).collectList().map(ok);

test('query, cookies and headers stay readable across awaits', () => {
  const describe = async (request) => {
    await turn();
    return ok([
      request.method,
      request.queryParam('q'),
      [...request.queryParams],
      [...request.cookies],
      request.headers.get('X-Many'),
      request.signal.aborted,
    ]);
  };
  return bind(handling(describe))
    .get()
    .uri('/?q=a+b%26c&q=2&flag')
    .cookie('name', 'é;x')
    .header('x-many', 'a', 'b')
    .exchange()
    .expectJson([
      'GET',
      'a b&c',
      [
        ['q', ['a b&c', '2']],
        ['flag', ['']],
      ],
      [['name', 'é;x']],
      'a, b',
      false,
    ]);
});

test("the URL's host cannot be changed by the path, and a bad Host is 400", async () => {
  const client = bind(handling((request) => ok(request.url.host)));
  await client.get().uri('//evil.example/x').exchange().expectText('localhost');
  await client.get().header('host', 'a@b/c').exchange().expectStatus(400);
});

test('a filter and then the handler can both read a buffered body, in any form', async () => {
  const peek = async (request, next) => {
    assert.equal(await request.bodyToText(), '[{"name":"Ada","age":36}]');
    assert.equal((await request.bodyToBytes()).length, 25);
    return next(request);
  };
  await post(echoUsers, 'application/json', '[{"name":"Ada","age":36}]', { filters: [peek] }).expectJson([
    { name: 'Ada', age: 36 },
  ]);
});

test('a streamed body that is read twice is a fault that says so', async () => {
  const client = bind(handling((request) => request.body.count().andThen(request.bodyToText()).map(ok)));
  await client.post().bodyValue('x').exchange().expectStatus(500);
  assert.equal(client.logs[0].err.code, 'SLUICE_BODY_CONSUMED');
});

test('a missing body is 400, and an unknown type a 415 that lists the known', async () => {
  await bind(handling(echoValue)).post().exchange().expectStatus(400).expectJsonLike({ code: 'SLUICE_MISSING_BODY' });
  await post(echoValue, 'text/csv', 'a')
    .expectStatus(415)
    .expectJsonLike({ detail: /application\/json$/ });
  await post(echoUsers, 'text/csv', 'a')
    .expectStatus(415)
    .expectJsonLike({ detail: /application\/json or application\/x-ndjson/ });
  await post(echoValue, 'application/merge-patch+json', 'null').expectJson([null]);
});

test('asynchronous schemas work', async () => {
  const Free = v.pipeAsync(
    v.string(),
    v.checkAsync(async (name) => name !== 'admin', 'Taken'),
  );
  await post((request) => request.bodyToMono(Free).map(ok), 'application/json', '"admin"').expectJsonLike({
    issues: [{ message: 'Taken' }],
  });
  await post((request) => request.bodyToFlux(Free).count().map(ok), NDJSON, '"ada"\n"admin"').expectJsonLike({
    line: 2,
  });
});

test('no message quotes the input, whatever the check', async () => {
  const Strict = v.object({
    email: v.pipe(v.string(), v.email()),
    kind: v.picklist(['a', 'b']),
    pin: v.pipe(v.number(), v.maxValue(9)),
    custom: v.pipe(
      v.string(),
      v.check(
        () => false,
        (issue) => `No ${issue.received} here`,
      ),
    ),
  });
  const body = { email: 'hunter2', kind: 'hunter2', pin: 4711, custom: 'hunter2' };
  const response = await post((request) => request.bodyToMono(Strict).map(ok), 'application/json', body).expectStatus(
    400,
  );
  assert.equal(response.json().issues.length, 4);
  assert.doesNotMatch(response.text(), /hunter2|4711/);
});

test('a streamed element that is bad is named by its line or position', async () => {
  const good = '{"name":"Ada","age":36}';
  await post(echoUsers, NDJSON, `${good}\r\n\r\n{"name":1,"age":1}`).expectJsonLike({
    status: 400,
    line: 3,
    detail: /^Line 3: .*name/,
    issues: [{ path: 'name' }],
  });
  await post(echoUsers, NDJSON, `${good}\n{"na`).expectJsonLike({ line: 2, code: 'SLUICE_INVALID_JSON' });
  await post(echoUsers, 'application/json', `[${good},{}]`).expectJsonLike({ element: 2 });
  await post(echoUsers, 'application/json', `[${good}`).expectJsonLike({ detail: /closing \]/ });
});

test('elements are decoded as they arrive', () =>
  bind(handling((request) => request.bodyToFlux(User).next().map(ok)))
    .post()
    .body(Flux.just({ name: 'Ada', age: 36 }).concatWith(Flux.never()))
    .exchange()
    .expectJson({ name: 'Ada', age: 36 }));

test('forms are read in their charset, as fields or through a schema', async () => {
  const fields = (request) => request.formData().map((all) => ok([...all]));
  await post(fields, FORM, 'a=caf%C3%A9+x&a=2\r\n\n').expectJson([['a', ['café x', '2']]]);
  await post(fields, `${FORM}; charset=ISO-8859-1`, 'a=caf%E9').expectJson([['a', ['café']]]);
  await post(fields, `${FORM}; charset=Shift_JIS`, 'a=%83A').expectJson([['a', ['ア']]]);
  await post(fields, FORM, 'a=caf%E9').expectStatus(400);
  await post(fields, 'application/json', '{}').expectStatus(415);
  const Order = v.object({ item: v.string(), extra: v.array(v.string()) });
  await post((request) => request.formData(Order).map(ok), FORM, 'item=tea&extra=a&extra=b').expectJson({
    item: 'tea',
    extra: ['a', 'b'],
  });
});

test('keys that lead to a prototype are harmless', async () => {
  const merged = (value) => ok([Object.keys(value), Object.assign({}, value).polluted ?? null]);
  const json = '{"a":1,"__proto__":{"polluted":1},"constructor":{"prototype":{"polluted":1}}}';
  for (const text of [json, json.replaceAll('o', '\\u006f')]) {
    await post((request) => request.bodyToMono().map(merged), 'application/json', text).expectJson([['a'], null]);
  }
  await post((request) => request.bodyToFlux().single().map(merged), NDJSON, json).expectJson([['a'], null]);
  await post((request) => request.formData(v.any()).map(merged), FORM, 'a=1&__proto__=x&__proto__=y').expectJson([
    ['a'],
    null,
  ]);
  const read = (request) =>
    ok([
      request.queryParam('__proto__'),
      request.queryParam('toString') ?? null,
      request.cookie('constructor') ?? null,
    ]);
  await bind(handling(read)).get().uri('/?__proto__=x').cookie('a', 'b').exchange().expectJson(['x', null, null]);
});

test('cookies are parsed once, and a changed request has its own', async () => {
  const read = (request) =>
    ok([Object.is(request.cookies, request.cookies), request.mutate().header('cookie', 'a=c').build().cookie('a')]);
  await bind(handling(read)).get().uri('/').cookie('a', 'b').exchange().expectJson([true, 'c']);
});

test('limits have defaults, and the setting nearest to a route wins', async () => {
  await post(echoValue, 'application/json', `"${'x'.repeat(2 ** 20 - 2)}"`).expectStatus(200);
  await post(echoValue, 'application/json', `"${'x'.repeat(2 ** 20 - 1)}"`).expectStatus(413);
  await post(echoValue, 'application/json', '['.repeat(64) + ']'.repeat(64)).expectStatus(200);
  await post(echoValue, 'application/json', '['.repeat(65) + ']'.repeat(65)).expectJsonLike({
    code: 'SLUICE_TOO_DEEP',
  });
  await post(echoUsers, NDJSON, 'x'.repeat(99), { limits: { elementBytes: 50 } }).expectJsonLike({
    status: 413,
    line: 1,
  });
  await post((request) => request.formData().map(ok), FORM, 'a&b&c', { limits: { parts: 2 } }).expectStatus(413);

  const routes = route(POST('/wide'), echoValue)
    .limits({ bodyBytes: 20 })
    .andRoute(POST('/narrow'), echoValue)
    .limits({ bodyBytes: 5 });
  const client = bind(routes, { limits: { bodyBytes: 2 } });
  await client.post().uri('/wide').body([123_456]).exchange().expectStatus(200);
  await client.post().uri('/narrow').body([123_456]).exchange().expectStatus(413);
  assert.throws(() => routes.limits({ bodyByte: 1 }), /nearest one is "bodyBytes"/);
});

test('codecs are pluggable by media type', async () => {
  const csv = {
    mediaTypes: ['text/csv'],
    decode: (bytes) => (bytes.includes(0) ? assert.fail('quotes the input') : Buffer.from(bytes).toString().split(',')),
    encodeStream: (rows) => rows.map((row) => `${row}\n`),
  };
  const handler = (request) => request.bodyToMono().map((cells) => streaming([cells, cells]));
  const client = bind(handling(handler, { codecs: [csv] }));
  await client.post().contentType('text/csv').accept('text/csv').bodyValue('a,b').exchange().expectText('a,b\na,b\n');
  await client
    .post()
    .contentType('text/csv')
    .bodyValue('a')
    .exchange()
    .expectJson([['a'], ['a']]);
  await client
    .post()
    .contentType('text/csv')
    .bodyValue('\0')
    .exchange()
    .expectJsonLike({ status: 400, detail: 'The body is not valid text/csv' });
});
