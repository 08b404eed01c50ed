import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Ajv2020 } from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import * as v from 'valibot';
import { clientFor, endpoint, GET, openApi, POST } from '../../../src/lib/contract/index.ts';
import { route } from '../../../src/lib/index.ts';
import { bind, ok } from '../../support/server.ts';

const info = { title: 'Test', version: '1' };
const responses = { 200: v.unknown() };

test('a list is read as the document describes it, in a header, a path and a query', async () => {
  const numbers = v.array(v.number());
  const listing = endpoint(GET('/{ids}'), {
    path: v.object({ ids: numbers }),
    headers: v.object({ 'x-ids': numbers, 'x-text': v.string() }),
    query: v.objectWithRest(
      { pair: v.tuple([v.string(), v.number()]), some: v.union([v.literal('all'), numbers]) },
      numbers,
    ),
    responses,
  });
  await bind(route(listing, (_, input) => ok(input)))
    .get()
    .uri('/1,2?pair=a&pair=1&some=1&other=1&other=2')
    .header('x-ids', '1,2', '3, 4')
    .header('x-text', 'a, b')
    .exchange()
    .expectJson({
      path: { ids: [1, 2] },
      headers: { 'x-ids': [1, 2, 3, 4], 'x-text': 'a, b' },
      query: { pair: ['a', 1], some: [1], other: [1, 2] },
    });
});

test('operation ids are unique, and a declared one is never given to another', () => {
  const routes = ['find', 'find', 'find2']
    .map((operationId, index) => route(endpoint(GET(`/${index}`), { operationId, responses }), ok))
    .reduce((all, one) => all.and(one));
  assert.deepEqual(
    Object.values(openApi(routes, info).paths).map(({ get }) => get.operationId),
    ['find', 'find3', 'find2'],
  );
});

test('the document takes what the server takes, and still refuses what it can tell', () => {
  const text = (...actions) => v.pipe(v.string(), ...actions);
  for (const [schema, taken, refused] of [
    [text(v.regex(/^[a-z]+$/i)), 'ABC', 1],
    [text(v.regex(/^[a-z]+$/)), 'abc', 'ABC'],
    [text(v.regex(/^a$/m)), 'b\na', 1],
    [text(v.regex(/^[\w-.]+$/)), 'a-b', 1],
    [text(v.hexColor()), '#FFF', 1],
    [text(v.trim(), v.nonEmpty(), v.maxLength(2)), ' ab ', ''],
    [text(v.maxLength(2), v.toLowerCase(), v.regex(/^[a-z]+$/)), 'AB', 'abc'],
    [text(v.toLowerCase(), v.picklist(['a'])), 'A', 1],
    [text(v.isoDateTime()), '2026-01-05T08:00', '2026'],
    [v.variant('t', [v.object({ t: v.literal('a') }), v.object({ t: v.string() })]), { t: 'a' }, 1],
    [v.array(v.lazy((input) => (typeof input === 'string' ? v.string() : v.number()))), ['a'], 1],
    [text(v.isoTime()), '08:00', '8'],
    [v.object({ size: v.fallback(v.number(), 1) }), { size: 'large' }, 1],
    [v.array(v.optional(v.lazy(() => text(v.regex(/^a$/i))))), ['A'], [1]],
  ]) {
    const { paths, components } = openApi(route(endpoint(POST('/'), { body: schema, responses }), ok), info);
    const described = paths['/'].post.requestBody.content['application/json'].schema;
    const check = addFormats(new Ajv2020({ strict: false })).compile({ ...described, components });
    assert.deepEqual(
      [v.is(schema, taken), check(taken), check(refused)],
      [true, true, false],
      JSON.stringify(described),
    );
  }
});

test("the client's list items arrive whole, commas and all", async () => {
  const names = v.array(v.string());
  const echo = endpoint(GET('/'), { headers: v.object({ 'x-names': names }), responses: { 200: names } });
  const client = clientFor({ echo }, bind(route(echo, (_, { headers }) => ok(headers['x-names']))).webClient);
  const sent = ['Doe, "J"', '"tag"', 'x'];
  assert.deepEqual(await client.echo({ headers: { 'x-names': sent } }), sent);
});
