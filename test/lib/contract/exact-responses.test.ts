import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { test } from 'node:test';
import { inspect } from 'node:util';
import { type } from 'arktype';
import { Schema } from 'effect';
import * as v from 'valibot';
import * as z from 'zod';
import { endpoint, GET, streamOf } from '../../../src/lib/contract/index.ts';
import { encoders } from '../../../src/lib/contract/server/responses.ts';
import { Flux, Mono, route, ServerResponse, ServerSentEvent } from '../../../src/lib/index.ts';
import { compiledCheck } from '../../../src/lib/schema/compiled-check.ts';
import { projectionOf, ShapeMismatch, shapeOf } from '../../../src/lib/schema/index.ts';
import { JsonBytes } from '../../../src/lib/schema/json-bytes.ts';
import { served } from '../../support/contracts.ts';
import { bind, ok, streaming } from '../../support/server.ts';
import { until } from '../../support/wait.ts';

const Name = v.object({ name: v.string() });
const Tree = v.object({ name: v.string(), children: v.optional(v.array(v.lazy(() => Tree))) });
const [stored, shown] = [{ name: 'Ada', hash: 'SECRET' }, { name: 'Ada' }];

const serving = (schema, handler, exactResponses = undefined) =>
  bind(route(endpoint(GET('/'), { responses: { 200: schema, 404: null } }), handler), { exactResponses });
const answer = (...args) =>
  serving(...args)
    .get()
    .exchange();

test('only what the schema describes is sent, at any depth', async () => {
  class Row {
    hash = 'SECRET';
    get name() {
      return 'Ada';
    }
    toJSON() {
      return stored;
    }
  }
  const tagged = (type, entries) => v.object({ type: v.literal(type), ...entries });
  for (const [schema, given, sent] of [
    [Name, new Row(), shown],
    [v.strictObject(Name.entries), stored, shown],
    [v.looseObject({ a: Name }), { a: stored, b: 1 }, { a: shown, b: 1 }],
    [v.objectWithRest({ a: v.number() }, Name), { a: 1, b: stored }, { a: 1, b: shown }],
    [v.array(v.nullable(Name)), [stored, null], [shown, null]],
    [v.tuple([Name]), [stored, 'SECRET'], [shown]],
    [v.tupleWithRest([v.number()], Name), [1, stored], [1, shown]],
    [v.record(v.picklist(['a', 'b']), Name), { a: stored, hash: stored }, { a: shown }],
    [v.map(v.string(), v.set(Name)), new Map([['a', new Set([stored])]]), { a: [shown] }],
    [
      v.variant('type', [tagged('a', { hash: v.string() }), tagged('b', Name.entries)]),
      { type: 'b', ...stored },
      { type: 'b', ...shown },
    ],
    [v.union([v.object({ note: v.optional(v.string()) }), Name]), stored, {}],
    [
      v.intersect([v.object({ a: Name }), v.object({ a: v.object({ id: v.number() }) })]),
      { a: { id: 1, ...stored } },
      { a: { id: 1, ...shown } },
    ],
    [
      Tree,
      { ...stored, children: [{ ...stored, children: [stored] }] },
      { ...shown, children: [{ ...shown, children: [shown] }] },
    ],
    [v.pipe(v.unknown(), Name), stored, shown],
    [
      v.pipeAsync(
        Name,
        v.checkAsync(async () => true),
      ),
      stored,
      shown,
    ],
    [
      v.object({ at: v.date(), size: v.optional(v.number(), 5) }),
      { at: new Date(0) },
      { at: '1970-01-01T00:00:00.000Z' },
    ],
  ])
    await answer(schema, () => ok(given)).expectJson(sent);
  await answer(Name, () => ok(stored), false).expectJson(stored);
});

test('it holds for every form of result and of body', async () => {
  for (const handler of [
    async () => ok(stored),
    () => Mono.delay(1).map(async () => ok(stored)),
    () => streaming(Mono.just(stored)),
  ])
    await answer(Name, handler).expectJson(shown);
  await answer(streamOf(Name), () => streaming(Flux.just(stored, stored))).expectJson([shown, shown]);
  const events = [new ServerSentEvent({ id: 1, data: stored }), stored];
  await answer(streamOf(Name), () => streaming(events, 'text/event-stream')).expectText(
    ':\n\nid:1\ndata:{"name":"Ada"}\n\ndata:{"name":"Ada"}\n\n',
  );
  await answer(v.blob(), () => ok(new Blob(['bytes']))).expectText('bytes');
  await answer(Name, () => ServerResponse.notFound().bodyValue(stored))
    .expectStatus(404)
    .expectText('');
  await answer(Name, () => ServerResponse.seeOther('/a').build()).expectStatus(303);
});

test('what does not fit is a 500, whose log has the place and not the value', async () => {
  const unsent = Readable.from(['SECRET']);
  for (const [schema, response, said] of [
    [v.record(v.string(), v.array(Tree)), ok({ SECRET: [{ name: ['SECRET'] }] }), /expected string at \*\.0\.name$/],
    [v.object({ name: v.pipe(v.string(), v.email()) }), ok({ name: 'SECRET' }), /passes its checks at name$/],
    [v.union([v.number(), Name]), ok(['SECRET']), /one of the options/],
    [
      z.object({ a: z.object({ name: z.string().max(2) }) }),
      ok({ a: { name: 'SECRET' } }),
      /passes its checks at a\.name$/,
    ],
    [type({ name: 'number' }), ok({ name: 'SECRET' }), /expected number at name$/],
    [z.object({ name: z.string().refine(async () => false) }), ok({ name: 'SECRET' }), /passes its checks at name$/],
    [v.object({ n: v.number() }), ok({ n: Infinity }), /at n$/],
    [Name, ok(JSON.stringify(stored)), /expected Object$/],
    [Name, ServerResponse.ok().build(), /expected Object$/],
    [Name, Response.json(stored), /does not fit/],
    [v.array(Name), streaming(unsent), /expected Array$/],
    [streamOf(Name), streaming([{ hash: 'SECRET' }]), /expected string at name$/],
    [Name, ServerResponse.status(201).bodyValue(stored), /no such status/],
  ]) {
    const client = serving(schema, () => response);
    await client.get().exchange().expectStatus(500).expectJsonLike({ code: 'SLUICE_INTERNAL' });
    assert.deepEqual(
      client.logs.map(({ err }) => err.code),
      ['SLUICE_RESPONSE_MISMATCH'],
    );
    assert.match(client.logs[0].err.message, said);
    assert.doesNotMatch(inspect(client.logs, { depth: 9 }), /SECRET/);
  }
  await until(() => unsent.destroyed);
});

test('a schema that cannot be looked into is asked, and only its output is sent', async (t) => {
  t.mock.method(process, 'emitWarning', () => {});
  const masking = { '~standard': { vendor: 'other', validate: ({ name }) => ({ value: { name: name.slice(0, 1) } }) } };
  await answer(masking, () => ok(stored)).expectJson({ name: 'A' });
});

test('the library chooses among options, and JSON decides what an object has', async () => {
  class Hiding {
    name = 'Ada';
    hash = 'SECRET';
    toJSON = () => shown;
  }
  const [Named, at] = [z.object({ name: z.string() }), new Date(0)];
  const Admin = v.object({ type: v.literal('admin'), hash: v.string() });
  const standard = (schema) => Schema.toStandardJSONSchemaV1(Schema.toStandardSchemaV1(schema));
  const Person = Schema.Struct({ name: Schema.String });
  const inBase64 = z.codec(z.base64(), z.string(), { decode: atob, encode: btoa });
  const asCounts = new Map([['a', { n: 1, m: 2 }]]);
  for (const [schema, given, sent] of [
    [z.union([Named, z.record(z.uuid(), z.string())]), stored, shown],
    [z.union([Named, z.unknown()]), stored, shown],
    [
      v.variant('type', [v.object({ type: v.literal('user'), name: v.string() }), v.looseObject({ type: v.string() })]),
      { type: 'user', ...stored },
      { type: 'user', ...shown },
    ],
    [v.lazy((input = {}) => (input.type === 'admin' ? Admin : Name)), stored, shown],
    [v.looseObject({}), new Hiding(), shown],
    [v.record(v.string(), v.string()), new Hiding(), shown],
    [z.array(z.object({ name: z.string(), hash: z.string().optional() })), [new Hiding()], [shown]],
    [type({ name: 'string', 'hash?': 'string' }), new Hiding(), shown],
    [
      type({ name: 'string' })
        .or({ name: /^admin/, hash: 'string', level: 'number' })
        .array(),
      [{ ...stored, level: 1 }],
      [shown],
    ],
    [
      type({ id: 'number' }).or(type({ name: 'string', hash: 'string' }).narrow(() => false)),
      { id: 1, ...stored },
      { id: 1 },
    ],
    [z.object({ at: z.union([z.record(z.string(), z.string()), z.date()]) }), { at }, { at: at.toJSON() }],
    [z.object({ at: z.iso.datetime() }), { at }, { at: at.toJSON() }],
    [
      v.union([
        v.map(v.string(), v.object({ x: v.number() })),
        v.map(v.string(), v.object({ n: v.number(), m: v.number() })),
      ]),
      asCounts,
      { a: { n: 1, m: 2 } },
    ],
    [z.tuple([z.string(), z.number().optional()]), ['a'], ['a']],
    [v.tuple([v.string(), v.optional(v.number())]), ['a'], ['a']],
    [
      z.object({ name: z.string().trim(), n: z.number().catch(0) }),
      { name: ' Ada ', n: 'SECRET' },
      { name: 'Ada', n: 0 },
    ],
    [type({ name: 'string.trim', n: 'number = 5' }), { ...stored, name: ' Ada ' }, shown],
    [z.object({ name: inBase64 }), { ...stored, name: 'QWRh' }, { name: 'QWRh' }],
    [
      standard(Schema.Struct({ n: Schema.FiniteFromString, at: Schema.DateFromString })),
      { ...stored, n: '1', at: at.toJSON() },
      { n: '1', at: at.toJSON() },
    ],
    [
      standard(Schema.Struct({ a: Schema.OptionFromNullOr(Person), b: Schema.fromJsonString(Person) })),
      { a: stored, b: JSON.stringify(stored) },
      { a: shown, b: JSON.stringify(shown) },
    ],
    [
      standard(Person.pipe(Schema.encodeKeys({ name: 'user_name' }))),
      { user_name: 'Ada', hash: 'SECRET' },
      { user_name: 'Ada' },
    ],
    [z.record(z.string().toLowerCase(), z.number()), { Ab: 1, c: 2, d: undefined }, { ab: 1, c: 2 }],
    [z.json(), { a: [{ at, b: undefined }] }, { a: [{ at: at.toJSON() }] }],
    [Named.catch({ name: 'x' }), { hash: 'SECRET' }, { name: 'x' }],
    [
      z.discriminatedUnion(
        'name',
        ['Ada', 'Ben'].map((name) => z.strictObject({ name: z.literal(name) })),
      ),
      stored,
      shown,
    ],
    [z.array(Named.refine(async () => true)), [stored], [shown]],
    [streamOf(Named.refine(() => Promise.resolve(true))), Flux.just(stored, stored), [shown, shown]],
  ])
    await answer(schema, () => (given instanceof Flux ? streaming(given) : ok(given))).expectJson(sent);
});

test('a response schema with a transformation is refused, since the wire would hold what it removes', async () => {
  const mask = (key) => key.slice(-4);
  const Masked = v.pipe(v.string(), v.transform(mask));
  for (const key of [z.string().transform(mask), z.preprocess(mask, z.string()), z.string().pipe(z.coerce.number())])
    assert.throws(() => serving(z.array(z.object({ key })), ok), /200 response with a transformation/);
  for (const schema of [v.object({ key: Masked }), type({ key: type('string').pipe(mask) }), streamOf(Masked)])
    assert.throws(() => serving(schema, ok), /200 response with a transformation/);
  const late = serving(
    v.lazy(() => Masked),
    () => ok('SECRET'),
  );
  await late.get().exchange().expectStatus(500);
  assert.match(late.logs[0].err.message, /with a transformation/);
});

test("a list's length is checked as valibot checks it", () => {
  const numbers = v.array(v.number());
  const withoutFirst = v.pipe(
    numbers,
    v.transform((list) => list.slice(1)),
  );
  const cases = [
    [v.pipe(numbers, v.nonEmpty()), [1, 2, 3]],
    [v.pipe(numbers, v.minLength(1), v.description('some'), v.maxLength(2)), [1, 2]],
    [v.pipe(numbers, v.maxLength(0)), [0]],
    [v.pipe(numbers, v.minLength(1), v.notLength(2)), [1, 3]],
    [v.pipe(withoutFirst, v.minLength(2)), [3]],
  ];
  for (const [schema, lengths] of cases) {
    const fits = (length) => !(projectionOf(schema)(Array(length).fill(7)) instanceof ShapeMismatch);
    assert.deepEqual([0, 1, 2, 3].filter(fits), lengths);
  }
});

test('a fallback lets nothing through that its schema does not describe', () => {
  const schema = v.union([v.object({ name: v.string() }), v.fallback(v.null(), null)]);
  assert.deepEqual([stored, { hash: 'SECRET' }, null].map(projectionOf(schema)), [shown, null, null]);
  assert.equal(projectionOf(v.fallback(v.boolean(), false))({ hash: 'SECRET' }), false);
});

test('a recursive union takes linear time', () => {
  const Node = v.variant(
    'type',
    ['a', 'b', 'c'].map((type) => v.object({ children: v.array(v.lazy(() => Node)), type: v.literal(type) })),
  );
  let looks = 0;
  const chain = (depth) => {
    const children = depth === 0 ? [] : [chain(depth - 1)];
    return Object.defineProperty({ type: 'c' }, 'children', { enumerable: true, get: () => ++looks && children });
  };
  assert.equal(projectionOf(Node)(chain(10)).type, 'c');
  assert.equal(looks, 11);
});

test('a part that each of seven levels uses five times is compiled once', async () => {
  for (const { object, optional, number } of [v, z]) {
    let level = number();
    for (let depth = 0; depth < 7; depth++)
      level = object(Object.fromEntries([...'abcde'].map((key) => [key, optional(level)])));
    const value = { a: { b: { c: { d: { e: { a: { b: 1 } } } } } } };
    const { call } = served({ body: level, responses: { 200: level } }, ({ body }) => ok({ ...body, hash: 'SECRET' }));
    for (let count = 0; count < 3; count++) assert.deepEqual(await call({ body: value }), value);
    for (const compiled of [compiledCheck(shapeOf(level), 'json'), encoders.writerOf(shapeOf(level))])
      assert.ok(String(compiled).length < 5000 && compiled(value, new JsonBytes()));
  }
});
