import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import fc from 'fast-check';
import * as v from 'valibot';
import { encoders } from '../../../src/lib/contract/server/responses.ts';
import { compiledCheck } from '../../../src/lib/schema/compiled-check.ts';
import { projectionOf, ShapeMismatch, shapeOf } from '../../../src/lib/schema/index.ts';

const key = fc.constantFrom(
  'a',
  'b',
  '1',
  '"]; throw 1; //',
  '\u2028\\',
  'constructor',
  '__proto__',
  'toJSON',
  'a',
  'b',
);
const TEXTS = ['', 'x', 'a@b.cd', '"\\\n', '\ud800', '😀é', 'y"'.repeat(40)];
const odd = fc.constantFrom(...TEXTS, 0, -0, 1, 1.5, 1e21, Number.NaN, Infinity, true, null, undefined, [], {});
const leaf = (schema, ...values) => ({ schema, values: fc.constantFrom(...values) });
const mostly = (values) => fc.oneof({ arbitrary: values, weight: 12 }, odd);

const { object } = fc.letrec((tie) => ({
  object: fc
    .tuple(fc.constantFrom(v.object, v.strictObject), fc.array(fc.tuple(key, tie('any')), { maxLength: 3 }))
    .map(([make, entries]) => ({
      schema: make(Object.fromEntries(entries.map(([name, { schema }]) => [name, schema]))),
      values: fc
        .tuple(
          ...[...entries, ['extra', leaf(null, 'SECRET')]].map(([name, { values }]) =>
            fc.option(
              mostly(values).map((value) => [name, value]),
              { freq: name === 'extra' ? 2 : 12 },
            ),
          ),
        )
        .map((members) => Object.fromEntries(members.filter(Boolean))),
    })),
  any: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(
      leaf(v.string(), ...TEXTS),
      leaf(v.pipe(v.string(), v.nonEmpty(), v.maxLength(5)), ...TEXTS),
      leaf(v.pipe(v.string(), v.email()), 'a@b.cd'),
      leaf(v.pipe(v.string(), v.trim()), ' x '),
      leaf(v.number(), -0, 1e-7, 1e21),
      leaf(v.pipe(v.number(), v.integer(), v.minValue(-1), v.maxValue(1)), -2, -1, 0, 1, 2),
      leaf(v.boolean(), true, false),
      leaf(v.picklist(['x', '"', 1]), 'x', '"', 1),
      leaf(v.optional(v.number(), 5), 1),
      leaf(v.date(), new Date(0), new Date(Number.NaN)),
      leaf(v.unknown(), 1, { a: 1 }),
    ),
    tie('object'),
    tie('any').map(({ schema, values }) => ({
      schema: v.pipe(v.array(schema), v.maxLength(2)),
      values: fc.array(mostly(values), { maxLength: 3 }),
    })),
    fc
      .tuple(fc.constantFrom(v.optional, v.nullable, v.nullish, v.exactOptional), tie('any'))
      .map(([wrap, { schema, values }]) => ({ schema: wrap(schema), values: fc.option(values) })),
  ),
}));
const cases = object.chain(({ schema, values }) => fc.tuple(fc.constant(schema), values));

test('a compiled check gives what valibot gives, or leaves the value to valibot', () => {
  let answered = 0;
  const property = fc.property(cases, ([schema, value]) => {
    const quick = compiledCheck(shapeOf(schema), 'fields')?.(value);
    if (quick === undefined) return;
    answered++;
    const output = v.parse(schema, value);
    assert.deepEqual(quick, output);
    assert.equal(JSON.stringify(quick), JSON.stringify(output));
  });
  fc.assert(property, { seed: 25, numRuns: 5000 });
  assert.ok(answered > 800, String(answered));
});

test('a compiled encoder gives what JSON.stringify makes of the cut value, which valibot accepts', () => {
  let answered = 0;
  const property = fc.property(cases, ([schema, value]) => {
    const json = encoders.encoderOf(shapeOf(schema))?.(value)?.toString();
    if (json === undefined) return;
    answered++;
    const copy = projectionOf(schema)(value);
    assert.ok(!(copy instanceof ShapeMismatch) && v.is(schema, copy));
    assert.equal(json, JSON.stringify(copy));
  });
  fc.assert(property, { seed: 25, numRuns: 5000 });
  assert.ok(answered > 800, String(answered));
});

test('an endpoint works the same where Node allows no code from strings', () => {
  const program = `
    import * as v from 'valibot';
    import { route, ServerResponse, toHttpHandler } from 'sluice';
    import { endpoint, POST } from 'sluice/contract';
    import { WebTestClient } from 'sluice/testing';
    const Name = v.object({ name: v.string() });
    const routes = route(endpoint(POST('/'), { body: Name, responses: { 200: Name } }), (_, { body }) =>
      ServerResponse.ok().bodyValue({ ...body, hash: 'SECRET' }));
    const client = WebTestClient.bindToHttpHandler(toHttpHandler(routes));
    for (const name of ['Ada', 1]) console.log((await client.post().bodyValue({ name }).exchange()).text());`;
  const run = (...flags) =>
    execFileSync(process.execPath, [...flags, '--input-type=module', '-e', program], { encoding: 'utf8' });
  assert.match(run(), /^\{"name":"Ada"\}\n.*"status":400/);
  assert.equal(run('--disallow-code-generation-from-strings'), run());
});
