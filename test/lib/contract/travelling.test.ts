import assert from 'node:assert/strict';
import { test } from 'node:test';
import * as v from 'valibot';
import * as z from 'zod';
import { eventsOf, formOf, POST, streamOf } from '../../../src/lib/contract/index.ts';
import { ServerResponse, ServerSentEvent } from '../../../src/lib/index.ts';
import { served } from '../../support/contracts.ts';
import { ok, streaming } from '../../support/server.ts';

const responses = { 200: null };
const FORM = 'application/x-www-form-urlencoded';

async function queried(schema, query) {
  const { raw, inputs } = served({ query: schema, responses });
  const { status } = await raw.post().uri(`/?${query}`).exchange();
  return status === 200 ? inputs[0].query : status;
}

test('a date is read as ISO 8601, in UTC if it has no zone, and must exist', async () => {
  for (const [text, expected] of [
    ['2026-01-05', '2026-01-05T00:00:00.000Z'],
    ['2026-01-05T08:00', '2026-01-05T08:00:00.000Z'],
    ['2026-01-05T08:00:00+01:00', '2026-01-05T07:00:00.000Z'],
    ['2026-01-05t08:00:00.5-0130', '2026-01-05T09:30:00.500Z'],
    ['2026-02-30', undefined],
    ['5', undefined],
    ['January 5', undefined],
  ])
    assert.deepEqual(
      await queried(v.object({ at: v.date() }), `at=${text}`),
      expected ? { at: new Date(expected) } : 400,
    );
  const { operation } = served({ query: v.object({ at: v.pipe(v.date(), v.minValue(new Date(0))) }), responses });
  assert.deepEqual(operation().parameters[0].schema, { type: 'string', format: 'date-time' });
});

test('a number that cannot be held exactly gets 400, in a path, a query and a body', async () => {
  const id = v.object({ id: v.pipe(v.number(), v.integer()) });
  const { raw } = served({ path: id, body: v.optional(id), responses }, undefined, {}, POST('/{id}'));
  await raw.post().uri('/9007199254740991').exchange().expectStatus(200);
  await raw.post().uri('/9007199254740993').exchange().expectStatus(400);
  await raw
    .post()
    .uri('/1')
    .contentType('application/json')
    .bodyValue('{"id":9007199254740993}')
    .exchange()
    .expectStatus(400);
  for (const text of ['1e999', '9007199254740993'])
    assert.equal(await queried(v.object({ n: v.number() }), `n=${text}`), 400);
  assert.deepEqual(await queried(v.object({ n: v.number() }), 'n=1e20'), { n: 1e20 });
});

test('brackets fill objects and lists, within bounds, and __proto__ stays data', async () => {
  const schema = v.object({
    near: v.optional(v.object({ city: v.string(), km: v.optional(v.number()) })),
    tag: v.optional(v.array(v.string())),
    lines: v.optional(v.array(v.object({ n: v.number() }))),
    any: v.optional(v.record(v.string(), v.unknown())),
    'flat[key]': v.optional(v.string()),
  });
  assert.deepEqual(
    await queried(schema, 'near[city]=Oslo&near%5Bkm%5D=5&tag[]=a&flat[key]=x&lines[999999][n]=2&lines[0][n]=1'),
    {
      near: { city: 'Oslo', km: 5 },
      tag: ['a'],
      lines: [{ n: 1 }, { n: 2 }],
      'flat[key]': 'x',
    },
  );
  assert.deepEqual(await queried(schema, 'any[__proto__][admin]=1&any[a][__proto__][admin]=1'), {
    any: JSON.parse('{"a":{"__proto__":{"admin":"1"}}}'),
  });
  assert.equal({}.admin, undefined);
  assert.equal(await queried(schema, 'any[a][b][c][d][e][f]=1'), 400);
  const { raw } = served({ body: formOf(schema), responses }, undefined, { limits: { parts: 5000 } });
  const many = Array.from({ length: 1001 }, (_, index) => `any[${index}]=1`).join('&');
  await raw.post().contentType(FORM).bodyValue(many).exchange().expectJsonLike({ code: 'SLUICE_TOO_NESTED' });
});

test('an object in a multipart form is a JSON part, as text or as a file', async () => {
  const body = formOf(v.object({ about: v.object({ at: v.date() }), photo: v.file() }));
  const { call, raw, inputs, operation } = served({ body, responses });
  const [about, photo] = [{ at: new Date(0) }, new File(['x'], 'a.png')];
  await call({ body: { about, photo } });
  const form = new FormData();
  form.set('about', new Blob([JSON.stringify(about)], { type: 'application/json' }));
  form.set('photo', photo);
  const encoded = new Response(form);
  await raw
    .post()
    .contentType(encoded.headers.get('content-type'))
    .bodyValue(await encoded.text())
    .exchange()
    .expectStatus(200);
  assert.deepEqual(
    inputs.map((input) => input.body.about),
    [about, about],
  );
  assert.deepEqual(operation().requestBody.content['multipart/form-data'].encoding, {
    about: { contentType: 'application/json' },
  });
});

test('an optional input that was left blank is absent, unless it takes an empty text', async () => {
  for (const fields of [
    v.object({
      mail: v.optional(v.pipe(v.string(), v.email())),
      at: v.optional(v.date()),
      note: v.optional(v.string()),
    }),
    z.object({ mail: z.email().optional(), at: z.date().optional(), note: z.string().optional() }),
  ]) {
    const { raw, inputs } = served({ body: formOf(fields), responses });
    await raw.post().contentType(FORM).bodyValue('mail=&at=&note=').exchange().expectStatus(200);
    assert.deepEqual(inputs[0].body, { note: '' });
  }
});

test('each kind of response is documented as it is sent, and reaches the client whole', async () => {
  for (const [schema, value, types] of [
    [v.picklist(['a', 'b']), 'a', ['text/plain']],
    [v.literal('a'), 'a', ['text/plain']],
    [v.nullable(v.string()), 'null', ['application/json', 'text/plain']],
    [v.nullable(v.string()), null, ['application/json', 'text/plain']],
    [v.date(), new Date(0), ['application/json']],
    [v.bigint(), 2n ** 70n, ['application/json']],
    [v.void(), undefined, []],
    [z.void(), undefined, []],
    [v.map(v.number(), v.set(v.bigint())), new Map([[1, new Set([2n])]]), ['application/json']],
    [v.array(v.union([v.date(), v.literal('x')])), [new Date(0), 'x'], ['application/json']],
    [v.array(v.union([v.date(), v.string()])), ['2020-01-01'], ['application/json']],
  ])
    for (const exactResponses of [false, true]) {
      const { call, raw, operation } = served({ responses: { 200: schema } }, () => ok(value), { exactResponses });
      assert.deepEqual(await call(), value);
      assert.deepEqual(Object.keys(operation().responses[200].content ?? {}), types);
      const sent = (await raw.post().exchange()).headers.get('content-type')?.split(';')[0];
      assert.ok(sent === undefined ? types.length === 0 : types.includes(sent));
    }
});

test('a file travels in both directions, and is documented by its type', async () => {
  for (const [schema, type] of [
    [v.blob(), 'application/octet-stream'],
    [v.pipe(v.blob(), v.mimeType(['image/png'])), 'image/png'],
    [z.file().mime('image/png'), 'image/png'],
  ]) {
    const { call, operation } = served({ body: schema, responses: { 200: schema } }, ({ body }) => ok(body), {
      exactResponses: true,
    });
    const blob = await call({ body: new File(['bytes'], 'a.png', { type: 'image/png' }) });
    assert.deepEqual([blob instanceof Blob, blob.type, await blob.text()], [true, 'image/png', 'bytes']);
    assert.equal(operation().responses[200].content[type].schema.format, 'binary');
  }
});

test('a stream is sent in its declared type, and events keep their ids', async () => {
  const Tick = v.object({ at: v.date(), n: v.bigint() });
  const data = { at: new Date(0), n: 1n };
  const plain = served({ responses: { 200: streamOf(Tick, 'text/event-stream') } }, () => streaming([data]));
  await plain.raw.post().accept('*/*').exchange().expectHeader('content-type', 'text/event-stream');
  assert.deepEqual(await plain.call().collectList(), [data]);

  const event = new ServerSentEvent({ id: 7, event: 'tick', data });
  const events = served({ responses: { 200: eventsOf(Tick) } }, () => ServerResponse.ok().body([event]));
  assert.deepEqual(await events.call().collectList(), [event]);
  const wrong = served({ responses: { 200: eventsOf(Tick) } }, () => streaming([new ServerSentEvent({ data: {} })]), {
    exactResponses: false,
  });
  await assert.rejects(async () => await wrong.call().collectList(), { code: 'SLUICE_INVALID_RESPONSE' });

  const upload = served({ body: streamOf(Tick), responses: { 200: streamOf(Tick) } }, ({ body }) => streaming(body));
  assert.deepEqual(await upload.call({ body: [data] }).collectList(), [data]);
});

test('a filter or a codec that reads a compiled body sees only what was cut', async () => {
  const Name = v.object({ name: v.string() });
  const envelope = (request, next) =>
    next(request).map((response) =>
      ok({ data: ServerResponse.from(response).contentType('application/json').build().body }),
    );
  const codecs = [{ mediaTypes: ['application/json'], encode: (value) => Object.keys(value).join() }];
  for (const [options, text] of [
    [{ filters: [envelope] }, '{"data":{"name":"Ada"}}'],
    [{ codecs }, 'name'],
  ]) {
    const { raw } = served({ responses: { 200: Name } }, () => ok({ name: 'Ada', hash: 'SECRET' }), {
      exactResponses: true,
      ...options,
    });
    await raw.post().exchange().expectText(text);
  }
});
