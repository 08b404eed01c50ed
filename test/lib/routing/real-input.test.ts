import assert from 'node:assert/strict';
import { test } from 'node:test';
import { brotliCompressSync, createGzip, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import * as v from 'valibot';
import { NewUser } from '../../../src/examples/users/schemas.ts';
import { Flux, GET, POST, route, ServerResponse, toHttpHandler } from '../../../src/lib/index.ts';
import { bind, handling, ok, onEachEngine } from '../../support/server.ts';
import { until } from '../../support/wait.ts';

const FORM = 'application/x-www-form-urlencoded';
const NDJSON = 'application/x-ndjson';
const PACKERS = [
  ['gzip', gzipSync],
  ['X-GZIP', gzipSync],
  ['deflate', deflateSync],
  ['deflate', deflateRawSync],
  ['br', brotliCompressSync],
  ['gzip, br', (text) => brotliCompressSync(gzipSync(text))],
];

const part = (name, content, more = '') =>
  Buffer.concat(
    [`--b\r\nContent-Disposition: form-data; name="${name}"${more}\r\n\r\n`, content, '\r\n'].map((each) =>
      Buffer.from(each),
    ),
  );
const multipart = (...parts) => Buffer.concat([...parts, Buffer.from('--b--\r\n')]);
const MULTIPART = 'multipart/form-data; boundary=b';

const readers = route(POST('/value'), (request) => request.bodyToMono().map(ok))
  .andRoute(POST('/text'), (request) => request.bodyToText().map((text) => ok([text])))
  .andRoute(POST('/form'), (request) => request.formData().map(ok))
  .andRoute(POST('/stream'), (request) => request.bodyToFlux().collectList().map(ok))
  .andRoute(POST('/parts'), (request) =>
    request
      .multipartData()
      .concatMap((each) => each.text())
      .collectList()
      .map(ok),
  )
  .andRoute(POST('/bytes'), (request) => request.bodyToBytes().map(ok))
  .limits({ bodyBytes: 10_000, elementBytes: 10_000 });

const post = (server, path, type, body, coding = 'identity') =>
  server.fetch(path, { method: 'POST', body, headers: { 'content-type': type, 'content-encoding': coding } });

onEachEngine('a compressed body gives what the plain one does, to every reader but that of bytes', async (start) => {
  const server = await start(readers);
  for (const [coding, pack] of PACKERS) {
    for (const [path, type, body, expected] of [
      ['/value', 'application/json', '{"a":"é"}', { a: 'é' }],
      ['/text', 'text/plain', 'é', ['é']],
      ['/form', FORM, 'a=1', { a: ['1'] }],
      ['/stream', NDJSON, '1\n'.repeat(50_000), Array(50_000).fill(1)],
      ['/parts', MULTIPART, multipart(part('a', 'é')), ['é']],
    ]) {
      assert.deepEqual(await (await post(server, path, type, pack(body), coding)).json(), expected);
      const cut = await post(server, path, type, pack(body).subarray(0, 3), coding);
      assert.deepEqual([cut.status, (await cut.json()).code], [400, 'SLUICE_UNDECODABLE'], `${coding} ${path}`);
    }
    const bomb = pack(`"${'a'.repeat(2_000_000)}"`);
    for (const path of ['/value', '/text', '/stream'])
      assert.equal((await post(server, path, 'application/json', bomb, coding)).status, 413);
    assert.deepEqual(Buffer.from(await (await post(server, '/bytes', FORM, bomb, coding)).arrayBuffer()), bomb);
  }
});

test('a compressed stream is decoded as it arrives, and no faster than it is asked for', async () => {
  const packer = createGzip();
  const seen = [];
  const client = bind(
    handling((request) =>
      request
        .bodyToFlux()
        .doOnNext((value) => seen.push(value))
        .take(3)
        .count()
        .map(ok),
    ),
  );
  const answer = Promise.resolve(
    client.post().contentType(NDJSON).header('content-encoding', 'gzip').rawBody(packer).exchange().expectJson(3),
  );
  for (const [index, text] of ['1\n', '2\n', '3\n'.repeat(5_000_000)].entries()) {
    packer.write(text);
    packer.flush();
    await until(() => seen.length > index);
  }
  await answer;
  assert.deepEqual(seen, [1, 2, 3]);
});

test('a field is a list wherever its schema takes one', async () => {
  const list = v.array(v.string());
  const foreign = (schema) => ({ '~standard': { ...schema['~standard'], vendor: 'other' } });
  for (const [schema, body, expected] of [
    [v.object({ tag: list, name: v.string() }), 'tag=a&name=b', { tag: ['a'], name: 'b' }],
    [v.object({ tag: list }), 'other=1', { tag: [] }],
    [v.object({ tag: v.optional(v.pipe(list, v.minLength(1))) }), 'tag=a', { tag: ['a'] }],
    [v.object({ tag: v.union([v.literal('all'), list]) }), 'tag=a', { tag: ['a'] }],
    [v.object({ tag: v.union([list, v.string()]) }), 'tag=a', { tag: 'a' }],
    [v.intersect([v.object({ tag: v.lazy(() => list) }), v.object({})]), 'tag=a', { tag: ['a'] }],
    [v.record(v.string(), list), 'tag=a', { tag: ['a'] }],
    [foreign(v.object({ tag: list, name: v.string() })), 'tag=a&name=b', { tag: ['a'], name: 'b' }],
  ]) {
    const client = bind(handling((request) => request.formData(schema).map(ok)));
    await client.post().contentType(FORM).bodyValue(body).exchange().expectJson(expected);
  }
});

onEachEngine("a browser's FormData is the same form, unless it has a file", async (start) => {
  const server = await start(readers);
  const fields = [
    ['tag', 'a'],
    ['tag', 'b \ufffd'],
    ['say "é"', ''],
    ['__proto__', 'x'],
  ];
  const body = new FormData();
  for (const [name, value] of fields) body.append(name, value);
  const send = async (form) => (await server.fetch('/form', { method: 'POST', body: form })).json();
  assert.deepEqual(await send(body), await send(new URLSearchParams(fields)));
  assert.deepEqual((await send(body)).tag, ['a', 'b \ufffd']);
  body.append('file', new Blob(['x']), 'x.txt');
  assert.match((await send(body)).detail, /has a file/);
  const unchosen = part('file', '', '; filename=""\r\nContent-Type: application/octet-stream');
  assert.deepEqual(await (await post(server, '/form', MULTIPART, multipart(unchosen))).json(), { file: [''] });
});

test('a multipart field is decoded by its own charset, and only bad bytes are refused', async () => {
  const send = (...parts) =>
    bind(readers)
      .post()
      .uri('/parts')
      .contentType(MULTIPART)
      .bodyValue(multipart(...parts))
      .exchange();
  const charset = (name) => `\r\nContent-Type: text/plain; charset=${name}`;
  await send(
    part('a', '\ufffd'),
    part('b', '\ufffd', charset('UTF-8')),
    part('c', [0x80], charset('windows-1252')),
    part('d', [0x82, 0xa0], charset('shift_jis')),
    part('e', 'é'),
  ).expectJson(['\ufffd', '\ufffd', '€', 'あ', 'é']);
  await send(part('a', 'kept', ';')).expectJson(['kept']);
  const unreadable = part('a', 'lost', '; filename="C:\\dir\\"');
  for (const parts of [[unreadable], [unreadable, part('b', 'x')]])
    await send(...parts).expectJsonLike({ code: 'SLUICE_INVALID_MULTIPART' });
  for (const more of ['', charset('utf-8')])
    await send(part('a', '\ufffd'), part('b', [0xff], more)).expectJsonLike({ code: 'SLUICE_INVALID_ENCODING' });
});

test('a query is read as URLSearchParams reads it, and a lone % in a form stands for itself', async () => {
  const client = bind(handling((request) => ok([...request.queryParams])));
  const queries = fc.string({ unit: fc.constantFrom('a', '=', '&', '+', '%', '%41', '%C3', '%A9', '%ff', '%2', 'z') });
  const property = fc.asyncProperty(queries, async (query) => {
    const expected = new URLSearchParams(query);
    const grouped = [...new Set(expected.keys())].map((name) => [name, expected.getAll(name)]);
    await client.get().uri(`/?${query}`).exchange().expectJson(grouped);
  });
  await fc.assert(property, { seed: 13, numRuns: 200, examples: [['a=1&b=100%']] });
  await bind(readers)
    .post()
    .uri('/form')
    .contentType(FORM)
    .bodyValue('b=100%')
    .exchange()
    .expectJson({ b: ['100%'] });
});

test('only an HTTP date counts in a condition, in each of its three forms', async () => {
  const client = bind(
    handling(() =>
      ServerResponse.ok()
        .lastModified(Date.UTC(2020, 0, 5, 8))
        .bodyValue('x'),
    ),
  );
  for (const [since, status] of Object.entries({
    'Sun, 05 Jan 2020 08:00:00 GMT': 304,
    'Sunday, 05-Jan-20 08:00:00 GMT': 304,
    'Sun Jan  5 08:00:00 2020': 304,
    'Sun Jan  5 07:59:59 2020': 200,
    'Mon, 31 Feb 2020 08:00:00 GMT': 200,
    '2030-01-01': 200,
    9999: 200,
  }))
    await client.get().header('if-modified-since', since).exchange().expectStatus(status);
});

test('an import that is not what its type says is told the cause', async () => {
  const client = bind(
    handling((request) => request.bodyToFlux(NewUser).count().map(ok), { limits: { elementBytes: 4096 } }),
  );
  const user = { name: 'Ada', age: 34 };
  const line = JSON.stringify(user);
  for (const count of [2, 500]) {
    const users = Array(count).fill(user);
    for (const [type, body, cause] of [
      [NDJSON, '{"name":"Ada","age":"34"}', /age: .*leave out the quotes/],
      [NDJSON, JSON.stringify(users), /one JSON array.*application\/json/],
      [NDJSON, JSON.stringify(users, undefined, 2), /one JSON array.*application\/json/],
      [NDJSON, `${line}\r`.repeat(count), /end in CR alone/],
      ['application/json', `${line}\n`.repeat(count), /application\/x-ndjson/],
    ]) {
      for (const chunks of [[body], body.match(/.{1,7}/gs)])
        assert.match(
          (await client.post().contentType(type).rawBody(Flux.from(chunks)).exchange()).json().detail,
          cause,
        );
    }
  }
});

test('two variables may touch if both have patterns', () =>
  bind(route(GET('/sign/{land:[A-Z]{2}}{no:\\d{3,5}}.txt'), (request) => ok(request.pathVariables)))
    .get()
    .uri('/sign/DE1234.txt')
    .exchange()
    .expectJson({ land: 'DE', no: '1234' }));

test('a final slash is a miss, a match or a redirect, and never to another host', async () => {
  const routes = route(GET('/orders'), ({ path }) => ok(path))
    .andRoute(POST('/folders/'), () => ok('folders'))
    .andRoute(GET('/**/page'), () => ok('page'));
  const client = (trailingSlash) => bind(toHttpHandler(routes, { trailingSlash }));
  await client(undefined).get().uri('/orders/').exchange().expectStatus(404);
  await client('match').get().uri('/orders/').exchange().expectText('/orders');
  await client('match').post().uri('/folders').exchange().expectText('folders');
  await client('match').put().uri('/orders/').exchange().expectStatus(405);
  const redirected = (target) => client('redirect').get().uri(target).exchange();
  await redirected('/orders/?a=1').expectStatus(308).expectHeader('location', '/orders?a=1');
  await redirected('/%5Cother.example/page/').expectHeader('location', '/%5Cother.example/page');
  for (const target of ['/missing/', '/orders//', '/', '//other.example/page/'])
    await redirected(target).expectStatus(404);
  assert.throws(() => client(true), { code: 'SLUICE_INVALID_ARGUMENT' });
});
