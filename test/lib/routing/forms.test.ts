import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import * as v from 'valibot';
import { MULTIPART, multipart, part, post, readers } from '../../support/bodies.ts';
import { bind, handling, ok, onEachEngine } from '../../support/server.ts';

const FORM = 'application/x-www-form-urlencoded';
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
    [foreign(v.object({ tag: list, name: v.string() })), 'tag=a&tag=c&name=b', { tag: ['a', 'c'], name: 'b' }],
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
