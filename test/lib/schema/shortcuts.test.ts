import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect } from 'node:util';
import fc from 'fast-check';
import * as v from 'valibot';
import * as z from 'zod';
import { encoders } from '../../../src/lib/contract/server/responses.ts';
import { stringifyJson } from '../../../src/lib/http/index.ts';
import { compiledCheck } from '../../../src/lib/schema/compiled-check.ts';
import { dateFrom } from '../../../src/lib/schema/dates.ts';
import {
  describeIssues,
  plainValidatorOf,
  projectionOf,
  ShapeMismatch,
  shapeOf,
  validatorOf,
} from '../../../src/lib/schema/index.ts';
import { isoTextOf } from '../../../src/lib/schema/iso-text.ts';

test('dates are written and read as JSON and Date do it', () => {
  const near = fc.date({ min: new Date('1969-01-01'), max: new Date('2500-01-01'), noInvalidDate: true });
  const property = fc.property(fc.oneof(near, fc.date({ noInvalidDate: true })), (date) => {
    assert.equal(stringifyJson(date), JSON.stringify(date));
    assert.equal(isoTextOf(date) === undefined, date < 0 || date.getUTCFullYear() > 9999);
    assert.deepEqual(dateFrom(date.toISOString()), date);
  });
  const examples = ['2000-02-29', '2100-02-28T23:59:59.999Z', '2100-03-01', '9999-12-31T23:59:59.999Z', '0099-01-01'];
  fc.assert(property, { seed: 40, numRuns: 5000, examples: examples.map((text) => [new Date(text)]) });
  for (const text of ['2100-02-29T00:00:00.000Z', '2030-04-31T00:00:00.000Z', '2030-01-01T00:60:00.000Z'])
    assert.equal(dateFrom(text), text);
  assert.equal(stringifyJson(Object.assign(new Date(0), { toJSON: () => 'own' })), '"own"');
});

const AT = '2030-01-02T03:04:05.678Z';
const part = (valibot, zod, ...values) => ({ valibot, zod, values: fc.constantFrom(...values) });
const LEAVES = [
  part(v.string(), z.string(), 'a', AT),
  part(v.pipe(v.string(), v.email(), v.trim()), z.email().trim(), 'a@b.cd', 'a'),
  part(v.pipe(v.string(), v.transform(Number)), z.string().transform(Number), '1'),
  part(
    v.pipe(
      v.number(),
      v.integer(),
      v.check((n) => n !== 3),
    ),
    z.int().refine((n) => n !== 3),
    1,
    3,
    2 ** 53 + 2,
  ),
  part(v.date(), z.date(), AT, '2030-01-02', 'never'),
  part(v.pipe(v.date(), v.minValue(new Date(5))), z.date().min(new Date(5)), AT, '1960-01-01'),
  part(v.bigint(), z.bigint(), '12', 1),
  part(v.fallback(v.number(), 7), z.number().catch(7), 1, 'x'),
  part(v.union([v.date(), v.number()]), z.union([z.date(), z.number(), z.undefined()]), AT, 1),
  part(v.set(v.date()), z.set(z.date()), [AT]),
  part(
    v.pipe(
      v.optional(v.number()),
      v.transform((n) => n ?? 9),
    ),
    z.preprocess((n) => n ?? 9, z.number()),
    1,
  ),
  part(v.unknown(), z.coerce.boolean(), 'no', 1),
];
const WRAPPERS = [
  [v.optional, z.optional],
  [v.nullable, z.nullable],
  [v.exactOptional, z.exactOptional],
  [(inner) => v.optional(inner, 1), (inner) => inner.default(1)],
  [(inner) => v.exactOptional(inner, 2), (inner) => inner.prefault(2)],
];
const mostly = (values) => fc.oneof({ arbitrary: values, weight: 15 }, fc.constantFrom(null, 'x', 0, [], {}));

const { object } = fc.letrec((tie) => ({
  object: fc.tuple(tie('any'), tie('any'), fc.constantFrom(false, false, false, true)).map(([a, b, isChecked]) => {
    const [valibot, zod] = [v.object({ a: a.valibot, b: b.valibot }), z.object({ a: a.zod, b: b.zod })];
    const isFine = (value) => value.a !== 1 && !('extra' in value);
    const members = { a: mostly(a.values), b: mostly(b.values), extra: fc.constant(1) };
    return {
      valibot: isChecked ? v.pipe(valibot, v.maxEntries(1)) : valibot,
      zod: isChecked ? zod.refine(isFine) : zod,
      values: fc.record(members, { requiredKeys: ['a'], noNullPrototype: true }),
    };
  }),
  any: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(...LEAVES),
    tie('object'),
    tie('any').map((of) => ({
      valibot: v.pipe(v.array(of.valibot), v.notLength(2)),
      zod: z.array(of.zod).min(1).max(2),
      values: fc.array(mostly(of.values), { maxLength: 3 }),
    })),
    fc
      .tuple(fc.constantFrom(...WRAPPERS), tie('any'))
      .map(([[forValibot, forZod], of]) => ({ ...of, valibot: forValibot(of.valibot), zod: forZod(of.zod) })),
  ),
}));
const cases = object.chain((schemas) => fc.tuple(fc.constant(schemas), schemas.values));

for (const library of ['valibot', 'zod'])
  test(`with ${library}, compiled code agrees with the library on schemas that it knows only in part`, () => {
    const counts = { valid: 0, checked: 0, encoded: 0 };
    const property = fc.property(cases, ([{ [library]: schema }, json]) => {
      const plain = plainValidatorOf(schema)(json);
      const quick = compiledCheck(shapeOf(schema), 'json')?.(json);
      const outcome = ({ value, issues }) => (issues ? describeIssues(issues) : value);
      // The second use is compiled.
      for (const _ of [1, 2]) assert.deepEqual(outcome(validatorOf(schema)(json)), outcome(plain));
      if (plain.issues) return;
      const text = encoders.encoderOf(shapeOf(schema))?.(plain.value)?.toString();
      const sent = text && projectionOf(schema)(plain.value);
      if (text) assert.ok(!(sent instanceof ShapeMismatch));
      if (text)
        assert.equal(
          text,
          JSON.stringify(sent, (_, value) =>
            typeof value === 'bigint' ? String(value) : value instanceof Set ? [...value] : value,
          ),
        );
      counts.valid++;
      if (quick !== undefined) counts.checked++;
      if (text) counts.encoded++;
    });
    fc.assert(property, { seed: 40, numRuns: 3000 });
    assert.ok(counts.valid > 400 && counts.checked > 150 && counts.encoded > 100, JSON.stringify(counts));
  });

test("a user's check runs once for a valid value, and no more often than without compiling for an invalid one", () => {
  let calls = 0;
  const isCounted = () => ++calls > 0;
  for (const schema of [
    v.object({ type: v.array(v.pipe(v.string(), v.check(isCounted))), n: v.number() }),
    v.pipe(v.object({ type: v.unknown(), n: v.pipe(v.unknown(), v.notValue('x')) }), v.check(isCounted)),
    z.object({ type: z.array(z.string().refine(isCounted)), n: z.number() }),
  ])
    for (const n of [1, 1, 'x', 'x']) {
      calls = 0;
      assert.equal(validatorOf(schema)({ type: ['a'], n }).issues?.length, n === 1 ? undefined : 1);
      const compiled = calls;
      plainValidatorOf(schema)({ type: ['a'], n });
      assert.equal(compiled, n === 1 ? 1 : calls - compiled);
    }
});

test("a user's function runs once, and the rest of its schema is still compiled", async () => {
  const seen = [];
  const isFree = (name) => seen.push(name) && name !== 'taken';
  const schema = v.array(v.object({ id: v.number(), name: v.optional(v.pipe(v.string(), v.check(isFree))) }));
  assert.ok(compiledCheck(shapeOf(schema), 'json')([{ id: 1, name: 'taken' }]));
  const validate = validatorOf(schema);
  validate([]);
  const pathsOf = ({ issues = [] }) => describeIssues(issues).map(({ path }) => path);
  assert.deepEqual(pathsOf(validate([{ id: 1, name: 'a' }, { id: 2 }, { id: 3, name: 'taken' }])), ['2.name']);
  assert.deepEqual(pathsOf(validate([{ id: 1, name: 'b' }, { id: 'x' }])), ['1.id']);
  assert.deepEqual(seen, ['a', 'taken', 'b']);

  const whole = validatorOf(v.nullable(v.pipe(v.string(), v.transform(Number))));
  assert.deepEqual(
    ['1', '2', null].map((given) => whole(given).value),
    [1, 2, null],
  );

  const later = validatorOf(
    z.array(
      z.object({
        name: z
          .string()
          .refine(async (name) => name !== 'taken')
          .transform((name) => `${name}!`),
      }),
    ),
  );
  await later([]);
  assert.deepEqual(await later([{ name: 'a' }]), { value: [{ name: 'a!' }] });
  assert.deepEqual(pathsOf(await later([{ name: 'a' }, { name: 'taken' }])), ['1.name']);
});

test('any text and number is encoded as JSON.stringify does it', () => {
  const Row = v.object({
    a: v.optional(v.string()),
    é: v.optional(v.number()),
    kind: v.picklist(['x', 'é', 1]),
    on: v.boolean(),
  });
  const encode = encoders.encoderOf(shapeOf(v.array(Row)));
  const units = fc.array(fc.oneof(fc.nat(0xffff), fc.nat(0x90)), { maxLength: 200, size: 'max' });
  const row = fc.record(
    {
      a: fc.oneof(
        fc.string({ unit: 'grapheme' }),
        units.map((all) => String.fromCharCode(...all)),
      ),
      é: fc.oneof(fc.integer(), fc.double({ noNaN: true, noDefaultInfinity: true })),
      kind: fc.constantFrom('x', 'é', 1),
      on: fc.boolean(),
    },
    { requiredKeys: ['kind', 'on'] },
  );
  const agrees = (rows) => assert.equal(encode(rows).toString(), JSON.stringify(rows, ['a', 'é', 'kind', 'on']));
  fc.assert(fc.property(fc.array(row), agrees), { seed: 40, numRuns: 500 });
  agrees(fc.sample(row, { seed: 40, numRuns: 2000 }));
  // A getter that encodes another value must not disturb this one.
  agrees([
    { kind: 1, on: true },
    {
      get a() {
        return encode([{ kind: 'x', on: false }]).toString();
      },
      kind: 1,
      on: true,
    },
  ]);
});

test('a value with dates and toJSON methods is written as JSON.stringify does it, and is not changed', () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.date(),
      fc.jsonValue({ maxDepth: 0 }),
      fc.array(tie('value'), { maxLength: 3 }),
      fc.dictionary(fc.constantFrom('a', 'b', '__proto__'), tie('value')),
      tie('value').map((inner) => ({ toJSON: (key) => ({ key, inner, toJSON: () => 'not called' }) })),
    ),
  }));
  const property = fc.property(value, (given) => {
    const before = inspect(given, { depth: null });
    assert.equal(stringifyJson(given), JSON.stringify(given));
    assert.equal(inspect(given, { depth: null }), before);
  });
  fc.assert(property, { seed: 40, numRuns: 1000 });
});
