import assert from 'node:assert/strict';
import { test } from 'node:test';
import { type } from 'arktype';
import fc from 'fast-check';
import * as v from 'valibot';
import * as z from 'zod';
import { formOf } from '../../../src/lib/contract/index.ts';
import { checkerFor, served } from '../../support/contracts.ts';
import { ok } from '../../support/server.ts';

const both = (valibot, zod, ark, values) => ({ valibot, zod, ark, values, [fc.toStringMethod]: () => 'a schema' });
const when = fc.date({ min: new Date('0001-01-01'), max: new Date('9999-01-01'), noInvalidDate: true });
const text = fc.string({ unit: fc.constantFrom(...'ab"\\[]&=+% é😀'), minLength: 1, maxLength: 4 });
const SINGLES = [
  both(v.string(), z.string(), type('string'), text),
  both(v.pipe(v.number(), v.integer()), z.int(), type('number.integer'), fc.integer()),
  both(v.number(), z.number(), type('number'), fc.constantFrom(0.5, -1e-7, 1e21, 3)),
  both(v.boolean(), z.boolean(), type('boolean'), fc.boolean()),
  both(v.date(), z.date(), type('Date'), when),
  both(v.bigint(), z.bigint(), type('bigint'), fc.bigInt()),
  both(v.picklist(['a', 'b']), z.enum(['a', 'b']), type("'a'|'b'"), fc.constantFrom('a', 'b')),
];

function objectOf(entries) {
  const each = (library, optional) =>
    Object.fromEntries(
      entries.map(([key, field, isOptional]) => [key, isOptional ? optional(field[library]) : field[library]]),
    );
  const requiredKeys = entries.filter(([, , isOptional]) => !isOptional).map(([key]) => key);
  const values = Object.fromEntries(entries.map(([key, field]) => [key, field.values]));
  return both(
    v.object(each('valibot', v.optional)),
    z.object(each('zod', z.optional)),
    entries.every(([, { ark }]) => ark) ? type(each('ark', (ark) => ark.optional())) : undefined,
    fc.record(values, { requiredKeys, noNullPrototype: true }),
  );
}

const few = (values) => fc.array(values, { maxLength: 2 });
const { object } = fc.letrec((tie) => ({
  object: fc
    .uniqueArray(fc.tuple(fc.constantFrom('a', 'b', 'c'), tie('field'), fc.boolean()), {
      minLength: 1,
      selector: ([key]) => key,
    })
    .map(objectOf),
  field: fc.oneof(
    { maxDepth: 2 },
    fc.constantFrom(...SINGLES),
    tie('object'),
    tie('field').map((of) =>
      both(v.array(of.valibot), z.array(of.zod), of.ark?.array(), fc.array(of.values, { minLength: 1, maxLength: 2 })),
    ),
    tie('object').map((of) =>
      both(
        v.object({ n: v.nullable(of.valibot) }),
        z.object({ n: of.zod.nullable() }),
        of.ark && type({ n: of.ark.or('null') }),
        fc.option(of.values).map((n) => ({ n })),
      ),
    ),
    fc.constantFrom(...SINGLES).map((of) =>
      both(
        v.set(of.valibot),
        z.set(of.zod),
        undefined,
        of.values.map((one) => new Set([one])),
      ),
    ),
    tie('field').map((of) =>
      both(
        v.map(v.string(), of.valibot),
        z.map(z.string(), of.zod),
        undefined,
        few(fc.tuple(text, of.values)).map((all) => new Map(all)),
      ),
    ),
  ),
}));
const cases = object.chain((schema) => fc.tuple(fc.constant(schema), schema.values));

for (const library of ['valibot', 'zod', 'ark'])
  test(`with ${library}, both clients, the server and the document agree on generated schemas and values`, async () => {
    const property = fc.asyncProperty(cases, fc.boolean(), async ([{ [library]: schema }, value], exactResponses) => {
      fc.pre(schema !== undefined);
      const responses = { 200: schema };
      const json = served({ query: schema, body: schema, responses }, ({ body }) => ok(body), { exactResponses });
      assert.deepEqual(await json.call({ query: value, body: value }), value);
      assert.deepEqual(await json.fetchCall({ query: value, body: value }), value);
      assert.deepEqual(json.inputs, Array(2).fill({ query: value, body: value }));

      const form = served({ body: formOf(schema), responses }, ({ body }) => ok(body), { exactResponses });
      assert.deepEqual(await form.call({ body: value }), value);
      assert.deepEqual(await form.fetchCall({ body: value }), value);

      const echo = served({ body: schema, responses }, () => ok(value), { exactResponses });
      const [document, { requestBody, responses: described }] = [echo.document(), echo.operation()];
      const sender = served({ responses }, () => ok(value), { exactResponses });
      const sent = (await sender.raw.post().exchange().expectStatus(200)).json();
      assert.ok(checkerFor(described[200].content['application/json'].schema, document)(sent));
      const takes = checkerFor(requestBody.content['application/json'].schema, document);
      for (const body of [sent, { ...sent, a: null }, { ...sent, b: true }, { ...sent, c: 'x' }, {}]) {
        const { status } = await echo.raw.post().bodyValue(body).exchange();
        assert.equal(status, takes(body) ? 200 : 400, JSON.stringify(body));
      }
    });
    await fc.assert(property, { seed: 25, numRuns: 60 });
  });
