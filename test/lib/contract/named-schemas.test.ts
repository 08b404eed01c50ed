import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Validator } from '@seriousme/openapi-schema-validator';
import { scope, type } from 'arktype';
import * as v from 'valibot';
import * as z from 'zod';
import { endpoint, GET, openApi, openApiRoute, POST, streamOf } from '../../../src/lib/contract/index.ts';
import { route } from '../../../src/lib/index.ts';

const INFO = { title: 'T', version: '1' };
async function valid(document) {
  const plain = JSON.parse(JSON.stringify(document));
  assert.deepEqual(await new Validator().validate(structuredClone(plain)), { valid: true });
  return plain;
}

test('named schemas stand once, recursive ones too, and errors have the shape of the app', async () => {
  const ref = (name) => ({ $ref: `#/components/schemas/${name}` });
  const Age = v.pipe(v.number(), v.minValue(0));
  const Note = v.optional(v.string());
  const Person = v.object({
    age: Age,
    adult: v.pipe(Age, v.maxValue(99)),
    note: Note,
    friends: v.array(v.lazy(() => Person)),
  });
  const Failure = v.object({ errors: v.array(v.string()) });
  const api = route(
    endpoint(POST('/a'), { body: Person, responses: { 200: streamOf(Person, 'application/json') } }),
    assert.fail,
  ).andRoute(
    endpoint(GET('/b'), {
      responses: {
        200: v.object({ first: v.pipe(Person, v.description('The first')), part: v.pick(Person, ['age']) }),
      },
    }),
    assert.fail,
  );
  const { paths, components } = await valid(
    openApi(api, INFO, { schemas: { Age, Note, Person, Failure }, error: Failure }),
  );
  const schemaOf = ({ content }) => content['application/json'].schema;
  assert.deepEqual(Object.keys(components.schemas), ['Age', 'Note', 'Person', 'Failure']);
  assert.deepEqual(components.schemas.Person, {
    type: 'object',
    properties: {
      age: ref('Age'),
      adult: { type: 'number', minimum: 0, maximum: 99 },
      note: ref('Note'),
      friends: { type: 'array', items: ref('Person') },
    },
    required: ['age', 'adult', 'friends'],
  });
  const { requestBody, responses } = paths['/a'].post;
  assert.deepEqual([requestBody, responses[200], responses[413]].map(schemaOf), [
    ref('Person'),
    { type: 'array', items: ref('Person') },
    ref('Failure'),
  ]);
  const { first, part } = schemaOf(paths['/b'].get.responses[200]).properties;
  assert.deepEqual([first, part.properties], [{ ...ref('Person'), description: 'The first' }, { age: ref('Age') }]);
  for (const schemas of [{ 'a b': Age }, { Age: 5 }, { Problem: Age }])
    assert.throws(() => openApiRoute(api, INFO, { schemas }), { code: 'SLUICE_INVALID_CONTRACT' });
});

const ref = (name) => ({ $ref: `#/components/schemas/${name}` });

/** The document of one endpoint for each body. */
async function described(bodies, options) {
  const routes = bodies.map((body, at) =>
    route(endpoint(POST(`/${at}`), { body, responses: { 204: null } }), assert.fail),
  );
  const { paths, components } = await valid(
    openApi(
      routes.reduce((all, one) => all.and(one)),
      INFO,
      options,
    ),
  );
  const { Problem: _, ...named } = components.schemas;
  return { named, used: Object.values(paths).map(({ post }) => post.requestBody.content['application/json'].schema) };
}

test('a schema with an id is one component, and another schema with that id is a second one', async () => {
  const libraries = [
    [(id, key) => z.object({ [key]: z.string() }).meta({ id }), z.object],
    [(id, key) => type({ [key]: 'string' }).configure({ id }), type],
  ];
  for (const [make, object] of libraries)
    for (const [id, name] of [
      ['Book', 'Book'],
      ['shop/Book ~1%', 'shop-Book--1-'],
    ]) {
      const Book = make(id, 'title');
      const bodies = [Book, Book.array(), object({ a: Book, b: Book }), make(id, 'other')];
      const { named, used } = await described(bodies);
      assert.deepEqual(Object.keys(named), [name, `${name}2`]);
      assert.deepEqual(named[name], { type: 'object', properties: { title: { type: 'string' } }, required: ['title'] });
      assert.deepEqual(
        [used[0], used[1].items, used[2].properties.b, used[3]],
        [ref(name), ref(name), ref(name), ref(`${name}2`)],
      );
      const listed = await described(bodies.slice(0, 3), { schemas: { Book } });
      assert.deepEqual([listed.named, listed.used[1].items], [{ Book: named[name] }, ref('Book')]);
    }
  assert.deepEqual((await described([z.object({}).meta({ id: 'Problem' })])).used, [ref('Problem2')]);
  const Either = type({ a: 'string' }).or({ b: 'number' }).configure({ id: 'Either' });
  assert.deepEqual(Object.keys((await described([Either, Either.array()])).named), ['Either']);
});

test('recursive schemas and the aliases of a scope keep their names', async () => {
  const Tree = z
    .object({
      get kids() {
        return z.array(Tree);
      },
    })
    .meta({ id: 'Tree' });
  const ark = scope({ Leaf: { n: 'number' }, Tree: { kids: 'Tree[]', 'leaf?': 'Leaf' } }).export();
  for (const [bodies, names] of [
    [[Tree, z.object({ Tree })], ['Tree']],
    [
      [ark.Tree, type({ tree: ark.Tree }), ark.Leaf],
      ['Tree', 'Leaf'],
    ],
  ]) {
    const { named } = await described(bodies);
    assert.deepEqual([Object.keys(named), named.Tree.properties.kids.items], [names, ref('Tree')]);
  }
});

test('a pattern with a flag is left out, and the other patterns stay', async () => {
  const { used } = await described([
    z.string().regex(/^a$/i).optional(),
    z.string().regex(/^a/i).regex(/b$/),
    type(/^a$/i),
    type(/^a/i).and(/b$/),
  ]);
  const text = { type: 'string' };
  assert.deepEqual(used, [text, { ...text, allOf: [{ pattern: 'b$' }] }, text, { ...text, pattern: 'b$' }]);
});

test('the shared parts of a large schema stand once, and a small schema stays inline', async () => {
  const five = (part, mark = '') => Object.fromEntries([...'abcde'].map((key) => [key + mark, part]));
  for (const [leaf, around] of [
    [v.string(), (part) => v.object(five(v.optional(part)))],
    [z.string(), (part) => z.object(five(part.optional()))],
    [type('string'), (part) => type(five(part, '?'))],
  ]) {
    const levels = (count) => (count === 0 ? leaf : around(levels(count - 1)));
    assert.deepEqual((await described([levels(3)])).named, {});
    const { named, used } = await described([levels(7)]);
    assert.ok(JSON.stringify([named, used]).length < 20_000);
    let part = used[0];
    for (let level = 0; level < 7; level++) part = (part.$ref ? named[part.$ref.split('/').at(-1)] : part).properties.e;
    assert.deepEqual(part, { type: 'string' });
  }
});

test('each parameter of a union, an intersection or a preprocessed object has its schema', async () => {
  const [text, number] = [{ type: 'string' }, { type: 'number' }];
  const either = [
    ['a', true, { anyOf: [text, number] }],
    ['b', false, number],
  ];
  const both = [
    ['a', true, text],
    ['b', true, number],
  ];
  const [A, B] = [z.object({ a: z.string() }).meta({ id: 'A' }), z.object({ b: z.number() })];
  for (const [query, expected] of [
    [z.union([A, B.extend({ a: z.number() })]), either],
    [v.union([v.object({ a: v.string() }), v.object({ a: v.number(), b: v.number() })]), either],
    [z.intersection(A, B), both],
    [v.intersect([v.object({ a: v.string() }), v.object({ b: v.number() })]), both],
    [z.preprocess((sent) => sent, A.extend(B.shape)), both],
    [z.object({ a: z.string(), b: z.preprocess(Number, z.number()) }), both],
  ]) {
    const { paths } = await valid(
      openApi(route(endpoint(GET('/'), { query, responses: { 204: null } }), assert.fail), INFO),
    );
    assert.deepEqual(
      paths['/'].get.parameters.map(({ name, required, schema }) => [name, required, schema]),
      expected,
    );
  }
});
