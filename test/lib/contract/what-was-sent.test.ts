import assert from 'node:assert/strict';
import { test } from 'node:test';
import { type } from 'arktype';
import * as v from 'valibot';
import * as z from 'zod';
import * as mini from 'zod/mini';
import * as z3 from 'zod/v3';
import { formOf } from '../../../src/lib/contract/index.ts';
import { served } from '../../support/contracts.ts';
import { bind, handling, ok, streaming } from '../../support/server.ts';

const responses = { 200: null };

async function queryOf(query, text) {
  const { raw, inputs } = served({ query, responses });
  const answer = await raw.post().uri(`/?${text}`).exchange();
  return answer.status === 200 ? inputs[0].query : answer.json().detail;
}

test("a step of the user's gets what was sent", async () => {
  const query = z.object({
    x: z.preprocess((text) => text === 'true', z.boolean()),
    list: z.preprocess((text) => text.split(','), z.array(z.string())),
    json: z.preprocess(JSON.parse, z.object({ n: z.number() })),
    day: z.preprocess((text) => new Date(`${text}T12:00Z`), z.date()),
  });
  const day = new Date('2020-01-02T12:00Z');
  assert.deepEqual(await queryOf(query, 'x=true&list=a,b&json=%7B"n":1%7D&day=2020-01-02'), {
    x: true,
    list: ['a', 'b'],
    json: { n: 1 },
    day,
  });
  const whole = z.preprocess(({ n }) => ({ n: n.length }), z.object({ n: z.number() }));
  assert.deepEqual(await queryOf(whole, 'n=007'), { n: 3 });
  const { raw, inputs } = served({ body: query.pick({ day: true }), responses });
  await raw.post().bodyValue({ day: '2020-01-02' }).exchange().expectStatus(200);
  assert.deepEqual(inputs[0].body, { day });
});

test('a coercing schema never takes no for yes, or rounds an integer', async () => {
  const query = z.object({ x: z.coerce.boolean().optional(), n: z.coerce.number().optional() });
  for (const word of ['0', 'no', 'OFF', 'false']) assert.deepEqual(await queryOf(query, `x=${word}`), { x: false });
  for (const word of ['1', 'Yes', 'on', 'true']) assert.deepEqual(await queryOf(query, `x=${word}`), { x: true });
  for (const text of ['x=never', 'x=0&x=0']) assert.match(await queryOf(query, text), /x: Expected true or false/);
  assert.deepEqual(await queryOf(query, 'n=12'), { n: 12 });
  assert.match(await queryOf(query, 'n=9007199254740993'), /query n:/);
});

test('a union or intersection of objects can be a whole query, form or set of headers', async () => {
  const [page, cursor] = [
    { by: 'page', n: 2 },
    { by: 'cursor', n: '2' },
  ];
  for (const schema of [
    v.variant('by', [
      v.object({ by: v.literal('page'), n: v.number() }),
      v.object({ by: v.literal('cursor'), n: v.string() }),
    ]),
    z.union([z.object({ by: z.literal('page'), n: z.number() }), z.object({ by: z.literal('cursor'), n: z.string() })]),
    type({ by: "'page'", n: 'number' }).or({ by: "'cursor'", n: 'string' }),
  ]) {
    const { call, inputs } = served({ query: schema, headers: schema, body: formOf(schema), responses });
    const sent = [page, cursor].map((value) => ({ query: value, headers: value, body: value }));
    for (const input of sent) await call(input);
    assert.deepEqual(inputs, sent);
    assert.match(await queryOf(schema, 'by=page&n=x'), /not valid/);
  }
  const either = z.union([z.object({ ids: z.array(z.number()) }), z.object({ name: z.string() })]);
  assert.deepEqual(await queryOf(either, 'name=a'), { name: 'a' });
  for (const both of [
    v.intersect([v.object({ a: v.number() }), v.object({ b: v.array(v.boolean()) })]),
    z.object({ a: z.number() }).and(z.object({ b: z.array(z.boolean()) })),
  ])
    assert.deepEqual(await queryOf(both, 'a=1&b=true'), { a: 1, b: [true] });
});

test('a handler reads a body as a contract does', async () => {
  const value = { n: 1, at: new Date(0), tags: ['a'] };
  for (const { object, number, date, array, string } of [v, z, mini]) {
    const schema = object({ n: number(), at: date(), tags: array(string()) });
    const read = [];
    const client = bind(handling(async (request) => ok(read.push(await request[request.query](schema)))));
    await client.post().uri('/?formData').formData({ n: '1', at: value.at.toJSON(), tags: 'a' }).exchange();
    await client.post().uri('/?bodyToMono').bodyValue(value).exchange();
    assert.deepEqual(read, [value, value]);
  }
});

test('an asynchronous Zod check that throws is an error of its own request, in a form and in the client', async () => {
  const failing = z.string().refine(() => Promise.reject(new Error('down')));
  const client = bind(
    handling(async (request) =>
      request.method === 'GET'
        ? streaming(['a'], 'text/event-stream')
        : ok(await request.formData(z.object({ a: failing }))),
    ),
  );
  await client.post().formData({ a: 'a' }).exchange().expectStatus(500);
  await assert.rejects(async () => client.webClient.get().retrieve().bodyToFlux(failing).collectList(), /down/);
  const old = z3.object({ a: z3.string().refine(() => Promise.reject(new Error('down'))) });
  await bind(handling((request) => request.formData(old).map(ok)))
    .post()
    .formData({ a: 'a' })
    .exchange()
    .expectStatus(500);
  // An unhandled rejection would fail this test.
  await new Promise(setImmediate);
});
