import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Validator } from '@seriousme/openapi-schema-validator';
import { type } from 'arktype';
import { Schema } from 'effect';
import * as v from 'valibot';
import * as z from 'zod';
import * as mini from 'zod/mini';
import { contentType, endpoint, formOf, GET, openApi, POST } from '../../../src/lib/contract/index.ts';
import { nest, path, route, toHttpHandler } from '../../../src/lib/index.ts';
import { validateSafely } from '../../../src/lib/schema/asynchronous.ts';
import { checkerFor, info, served, warningsOf } from '../../support/contracts.ts';
import { bind, ok } from '../../support/server.ts';

const responses = { 200: null };
const standard = (schema) => Schema.toStandardJSONSchemaV1(Schema.toStandardSchemaV1(schema));

test('Zod, ArkType and Effect convert parameters, cut responses and are documented', async () => {
  for (const [Id, Name] of [
    [z.object({ id: z.int() }), z.object({ name: z.string().min(1) })],
    [type({ id: 'number.integer' }), type({ name: 'string > 0' })],
    [standard(Schema.Struct({ id: Schema.Int })), standard(Schema.Struct({ name: Schema.NonEmptyString }))],
  ]) {
    const contract = { path: Id, query: Id, headers: Id, body: Name, responses: { 200: Name } };
    const reply = ({ query, body }) => ok({ name: query.id === 0 ? '' : body.name, hash: 'SECRET' });
    const { call, raw, inputs, operation } = served(contract, reply, { exactResponses: true }, POST('/{id}'));
    const input = { path: { id: 1 }, query: { id: 2 }, headers: { id: 3 }, body: { name: 'Ada' } };
    assert.deepEqual([await call(input), inputs[0]], [{ name: 'Ada' }, input]);
    const post = (uri, name) => raw.post().uri(uri).header('id', '3').bodyValue({ name }).exchange();
    await post('/1?id=2', 'Ada').expectText('{"name":"Ada"}');
    await post('/1?id=0', 'Ada').expectStatus(500);
    await post('/x?id=2', '').expectJsonLike({
      issues: [
        { in: 'path', path: 'id' },
        { in: 'body', path: 'name' },
      ],
    });
    assert.deepEqual(
      operation().parameters.map(({ schema, required }) => [schema.type, required]),
      Array(3).fill(['integer', true]),
    );
  }
});

test('recursive, named and empty schemas give a valid document', async () => {
  const Name = z.object({ name: z.string() });
  const Tree = z.object({
    at: z.date(),
    owner: Name.optional(),
    get children() {
      return z.array(Tree);
    },
  });
  const trees = endpoint(POST('/'), {
    deprecated: true,
    body: Tree,
    responses: { 200: v.tuple([]), 201: z.tuple([]), 202: z.array(Tree) },
  });
  const document = openApi(route(trees, ok), info, { schemas: { Name } });
  assert.deepEqual(await new Validator().validate(structuredClone(document)), { valid: true });
  const { deprecated, requestBody, responses: described } = document.paths['/'].post;
  const { schema } = requestBody.content['application/json'];
  assert.deepEqual([deprecated, schema.properties.owner], [true, { $ref: '#/components/schemas/Name' }]);
  const tree = (at) => ({ at: new Date(0), children: [{ at, children: [] }] });
  assert.deepEqual(
    [new Date(0), 'soon'].map((at) => checkerFor(schema, document)(JSON.parse(JSON.stringify(tree(at))))),
    [true, false],
  );
  assert.ok(checkerFor(described[200].content['application/json'].schema, document)([]));
  assert.doesNotMatch(JSON.stringify(document), /x-sluice/);
  const { call } = served({ body: Tree, responses: { 200: Tree } }, ({ body }) => ok(body), { exactResponses: true });
  assert.deepEqual(await call({ body: tree(new Date(5)) }), tree(new Date(5)));
});

test('a schema that cannot be read gets a message that says what to do', (t) => {
  const opaque = { '~standard': { vendor: 'other', validate: (value) => ({ value }) } };
  const advice = { code: 'SLUICE_INVALID_CONTRACT', message: /toStandardJSONSchemaV1/ };
  assert.throws(() => endpoint(POST('/'), { body: Schema.Struct({ a: Schema.String }), responses }), advice);
  assert.throws(() => endpoint(POST('/'), { query: opaque, responses }), advice);
  assert.throws(() => endpoint(POST('/'), { body: formOf(opaque), responses }), {
    code: 'SLUICE_INVALID_CONTRACT',
    message: /formOf takes/,
  });
  assert.match(warningsOf(t, () => endpoint(POST('/'), { body: opaque, responses })).join(), /no JSON Schema/);
});

test('mistakes in a contract are reported at start', (t) => {
  assert.throws(() => endpoint(GET('/secret'), { security: {}, responses }), { message: /Name it `auth`/ });
  const start = (contract, prefix = '/a') =>
    warningsOf(t, () => toHttpHandler(nest(path(prefix), route(endpoint(GET('/'), contract), ok)))).join();
  const byId = { path: v.object({ id: v.string() }), responses };
  assert.throws(() => start({ querry: v.object({}), responses }), /no option "querry"/);
  assert.throws(() => start(byId), /no \{id\}/);
  assert.equal(start(byId, '/{id}'), '');
  assert.throws(() => start({ responses: { 200: v.map(v.date(), v.string()) } }), /Map whose keys/);
  assert.throws(() => start({ body: v.object({ photo: v.file() }), responses }), /use formOf/);
  for (const body of [v.object({ a: v.instance(URL) }), z.array(z.instanceof(URL)), type({ a: 'URL' })]) {
    assert.throws(() => start({ body, responses }), /instance of a class/);
    assert.equal(start({ responses: { 200: body } }), '');
  }
  assert.equal(start({ body: v.object({ a: v.union([v.string(), v.instance(URL)]) }), responses }), '');
  endpoint(POST('/').and(contentType('application/cbor')), {
    body: v.object({ a: v.instance(Uint8Array) }),
    responses,
  });
  assert.match(start({ body: mini.object({}), responses }), /Zod 4.2 or later, and not zod\/mini/);
});

test("exact responses cut inside other libraries' collections, unions, patterns and pipes", async () => {
  const [Name, stored] = [z.object({ name: z.string() }), { name: 'a', own: false, hash: 'SECRET' }];
  const Named = Name.meta({ id: 'Person' });
  const Own = z.object({ name: z.string(), own: z.boolean(), hash: z.string() });
  for (const [schema, given, sent] of [
    [z.map(z.string(), Named), new Map([['k', stored]]), { k: { name: 'a' } }],
    [z.set(z.array(Named)), new Set([[stored]]), [[{ name: 'a' }]]],
    [z.union([Own.refine(({ own }) => own), Name]), stored, { name: 'a' }],
    [z.union([Own.extend({ name: z.string().startsWith('admin') }), Named]), stored, { name: 'a' }],
    [z.union([Name, Own]), stored, { name: 'a' }],
    [z.intersection(Name, z.object({ own: z.boolean() })), stored, { name: 'a', own: false }],
    [z.object({ u: z.unknown().pipe(Name) }), { u: stored }, { u: { name: 'a' } }],
    [type({ name: 'string', '[/^x-/]': 'string' }), { ...stored, 'x-a': 'b' }, { name: 'a', 'x-a': 'b' }],
  ]) {
    const { raw, document } = served({ responses: { 200: schema } }, () => ok(given), { exactResponses: true });
    await raw.post().exchange().expectJson(sent);
    assert.doesNotMatch(JSON.stringify(document()), /x-sluice/);
  }
});

test('an asynchronous Zod check runs once, and its failure is a 500 that leaves no rejection unhandled', async () => {
  let calls = 0;
  const query = z.object({
    n: z.string().refine(async (text) => (++calls && text === 'down' ? assert.fail('down') : text === 'good')),
  });
  const { raw } = served({ query, responses });
  for (const [text, status] of [
    ['down', 500],
    ['good', 200],
    ['bad', 400],
  ])
    await raw.post().uri(`/?n=${text}`).exchange().expectStatus(status);
  assert.equal(calls, 3);
});

const lookUp = (text) => (text === 'down' ? Promise.reject(new Error('down')) : Promise.resolve(text === 'good'));
for (const [name, field] of Object.entries({
  superRefine: () =>
    z.string().superRefine(async (text, { addIssue }) => void ((await lookUp(text)) || addIssue('not good'))),
  'a refine that only returns a promise': () => z.string().refine((text) => lookUp(text)),
  'a transform that only returns a promise': () =>
    z
      .string()
      .transform((text) => lookUp(text))
      .pipe(z.literal(true)),
})) {
  test(`${name} gives its result from the first call on, in a contract and in bodyToMono`, async () => {
    for (const [text, status] of Object.entries({ down: 500, good: 200, bad: 400 })) {
      const body = () => z.object({ list: z.array(z.object({ n: field().optional() })) });
      const schema = body();
      const plain = bind(route(POST('/'), (request) => request.bodyToMono(schema).map(() => ok('fits'))));
      for (const client of [served({ body: body(), responses }).raw, plain])
        for (let call = 0; call < 2; call++)
          await client
            .post()
            .uri('/')
            .bodyValue({ list: [{ n: text }] })
            .exchange()
            .expectStatus(status);
    }
  });
}

test('a Zod schema with synchronous callbacks gives what Zod gives, at once', () => {
  const Node = z.object({
    name: z
      .string()
      .trim()
      .refine((text) => text !== 'bad', 'not good'),
    size: z.number().transform(String).default('0'),
    get children() {
      return z.array(Node).optional();
    },
  });
  for (const value of [{ name: ' a ', more: 1, children: [{ name: 'b', size: 2 }] }, { name: 'bad' }, {}, null])
    assert.deepEqual(validateSafely(Node, value), Node['~standard'].validate(value));
});

test('a blank input is absent if its own checks refuse it, and a missing named list is empty', async () => {
  const lookedUp = [];
  const isFree = async (email) => lookedUp.push(email) > 0;
  for (const [fields, body] of [
    [z.object({ e: z.string().trim().pipe(z.email()).optional() }), {}],
    [
      z.object({
        e: z
          .string()
          .refine((text) => text.includes('@'))
          .optional(),
      }),
      {},
    ],
    [z.object({ e: z.email().refine(isFree).optional() }), {}],
    [z.object({ e: z.string().trim().optional() }), { e: '' }],
    [
      z.object({ e: z.email().meta({ id: 'Email' }).optional(), l: z.array(z.string()).meta({ id: 'Tags' }) }),
      { l: [] },
    ],
    [v.objectAsync({ e: v.optionalAsync(v.pipeAsync(v.string(), v.email(), v.checkAsync(isFree))) }), {}],
  ]) {
    const { raw, inputs } = served({ body: formOf(fields), responses });
    await raw.post().formData({ e: '' }).exchange().expectStatus(200);
    assert.deepEqual(inputs[0].body, body);
  }
  assert.deepEqual(lookedUp, []);
});
