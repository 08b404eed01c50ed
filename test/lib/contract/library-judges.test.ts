import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect, isDeepStrictEqual } from 'node:util';
import { type } from 'arktype';
import fc from 'fast-check';
import * as v from 'valibot';
import * as z from 'zod';
import { encoders } from '../../../src/lib/contract/server/responses.ts';
import { stringifyJson } from '../../../src/lib/http/index.ts';
import { compiledValidatorOf } from '../../../src/lib/schema/checking.ts';
import { projectionOf, ShapeMismatch, shapeOf } from '../../../src/lib/schema/index.ts';
import { jsonView } from '../../../src/lib/schema/json-view.ts';

class Row {
  get d() {
    return 'from a getter';
  }
}
class Hiding {
  toJSON() {
    const { c: _, ...shown } = this;
    return shown;
  }
}

function unlessThrown(make) {
  try {
    return make();
  } catch {
    return undefined;
  }
}

/** One schema in each library, and values that often fit it. ArkType throws for some, and then has none. */
function each(valibot, zod, makeArk, values) {
  const ark = unlessThrown(makeArk);
  return { valibot, zod, ark, values, [fc.toStringMethod]: () => ark?.expression ?? JSON.stringify(valibot) };
}

const text = fc.constantFrom('a', 'x', ' x ', 'long text');
const LEAVES = [
  each(v.string(), z.string(), () => type('string'), text),
  each(v.pipe(v.string(), v.maxLength(1)), z.string().max(1), () => type('string <= 1'), text),
  each(v.pipe(v.string(), v.trim()), z.string().trim(), () => type('string.trim'), text),
  each(v.number(), z.number(), () => type('number'), fc.constantFrom(1, 2.5)),
  each(v.literal('a'), z.literal('a'), () => type("'a'"), fc.constant('a')),
  each(v.date(), z.date(), () => type('Date'), fc.constant(new Date(0))),
  each(v.unknown(), z.unknown(), () => type('unknown'), fc.constant({ a: 1 })),
  each(v.optional(v.number(), 5), z.number().default(5), () => type('number|undefined'), fc.constantFrom(1, undefined)),
];
const key = fc.constantFrom('a', 'b', 'c', 'd');
const asInstance = (values) =>
  fc
    .tuple(values, fc.constantFrom(Object, Object, Object, Row, Hiding))
    .map(([value, Class]) => Object.defineProperties(new Class(), Object.getOwnPropertyDescriptors(value)));

function objectOf([entries, mode]) {
  const fields = (library, optional) =>
    Object.fromEntries(
      entries.map(([name, field, isOptional]) => [name, isOptional ? optional(field[library]) : field[library]]),
    );
  const values = {
    ...Object.fromEntries(['a', 'b', 'c'].map((name) => [name, text])),
    ...Object.fromEntries(entries.map(([name, field]) => [name, field.values])),
  };
  const requiredKeys = entries.filter(([, , isOptional]) => !isOptional).map(([name]) => name);
  const undeclared = { object: {}, looseObject: { '+': 'ignore' }, strictObject: { '+': 'reject' } }[mode];
  return each(
    Reflect.get(v, mode)(fields('valibot', v.optional)),
    Reflect.get(z, mode)(fields('zod', z.optional)),
    () => type({ ...fields('ark', (ark) => ark.optional()), ...undeclared }),
    asInstance(fc.record(values, { requiredKeys, noNullPrototype: true })),
  );
}

function recursive(of) {
  const valibot = v.object({ a: of.valibot, b: v.optional(v.lazy(() => valibot)) });
  const zod = z.object({
    a: of.zod,
    get b() {
      return zod.optional();
    },
  });
  const level = (more) => asInstance(fc.record({ a: of.values, c: text, ...more }, { noNullPrototype: true }));
  return each(valibot, zod, () => type({ a: of.ark, 'b?': 'this' }), level({ b: level({}) }));
}

const { any } = fc.letrec((tie) => ({
  object: fc
    .tuple(
      fc.uniqueArray(fc.tuple(key, tie('any'), fc.boolean()), { maxLength: 2, selector: ([name]) => name }),
      fc.constantFrom('object', 'object', 'object', 'looseObject', 'strictObject'),
    )
    .map(objectOf),
  any: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(...LEAVES),
    { arbitrary: tie('object'), weight: 3 },
    tie('any').map((of) =>
      each(v.array(of.valibot), z.array(of.zod), () => of.ark.array(), fc.array(of.values, { maxLength: 2 })),
    ),
    tie('any').map((of) =>
      each(
        v.record(v.pipe(v.string(), v.regex(/^[ab]$/)), of.valibot),
        z.record(z.string().regex(/^[ab]$/), of.zod),
        () => type({ '[/^[ab]$/]': of.ark }),
        asInstance(fc.dictionary(key, of.values, { maxKeys: 2, noNullPrototype: true })),
      ),
    ),
    {
      weight: 3,
      arbitrary: fc
        .tuple(tie('any'), tie('any'))
        .map(([a, b]) =>
          each(
            v.union([a.valibot, b.valibot]),
            z.union([a.zod, b.zod]),
            () => a.ark.or(b.ark),
            fc.oneof(a.values, b.values),
          ),
        ),
    },
    fc.tuple(tie('object'), tie('object')).map(([a, b]) =>
      each(
        v.intersect([a.valibot, b.valibot]),
        z.intersection(a.zod, b.zod),
        () => a.ark.and(b.ark),
        fc.tuple(a.values, b.values).map(([first, second]) => ({ ...first, ...second })),
      ),
    ),
    tie('object').map((of) => {
      const check = (value) => value.a !== 'x' && !Array.isArray(value);
      return each(
        v.pipe(v.unknown(), of.valibot, v.check(check)),
        z.unknown().pipe(of.zod).refine(check),
        () => of.ark.narrow(check),
        of.values,
      );
    }),
    tie('any').map(recursive),
  ),
}));
const cases = any.chain((schema) => fc.tuple(fc.constant(schema), schema.values));

const json = (value) => JSON.parse(stringifyJson([value]))[0];
const isObject = (value) => typeof value === 'object' && value !== null;

/** Whether every key of `part`, at any depth, is also in `whole`. */
const isWithin = (part, whole) =>
  !isObject(part) ||
  (isObject(whole) &&
    Object.keys(part).every((name) => Object.hasOwn(whole, name) && isWithin(part[name], whole[name])));

function inBoth(output, whole) {
  if (!isObject(output) || !isObject(whole)) return isObject(output) || whole === null ? whole : output;
  if (Array.isArray(output)) return output.map((item, index) => inBoth(item, whole[index]));
  const names = Object.keys(output).filter((name) => Object.hasOwn(whole, name));
  return Object.fromEntries(names.map((name) => [name, inBoth(output[name], whole[name])]));
}

/** The value as JSON sees it, but with its dates. */
function asPlainData(value) {
  if (!isObject(value) || value instanceof Date) return value;
  if (Array.isArray(value)) return value.map(asPlainData);
  return Object.fromEntries(
    Object.entries(value.toJSON?.() ?? value).map(([name, member]) => [name, asPlainData(member)]),
  );
}

/** Zod throws if the two sides of an intersection give different values. */
const parsed = (schema, value) =>
  unlessThrown(() => {
    if (!schema.safeParse) return schema['~standard'].validate(value);
    const { data, error } = schema.safeParse(value);
    return { value: data, issues: error?.issues };
  });

for (const library of ['valibot', 'zod', 'ark'])
  test(`with ${library}, a response holds what both the library's parse and plain JSON keep`, () => {
    const seen = { sent: 0, cut: 0, compiled: 0 };
    const property = fc.property(cases, ([{ [library]: schema }, value]) => {
      const plain = asPlainData(value);
      const result = schema && parsed(schema, asPlainData(value));
      if (!result) return;
      const sent = projectionOf(schema)(value);
      const compiled = encoders.encoderOf(shapeOf(schema))?.(value)?.toString();
      // ArkType takes a list for an object. The view has NaN in that place, and the response is refused.
      if (library === 'ark' && inspect(jsonView([shapeOf(schema)], value, true), { depth: null }).includes('NaN'))
        return assert.ok(sent instanceof ShapeMismatch);
      if (sent instanceof ShapeMismatch) return assert.ok(result.issues && compiled === undefined, String(sent));
      seen.sent++;
      seen.cut += Number(!isDeepStrictEqual(json(sent), json(value)));
      seen.compiled += Number(compiled !== undefined);
      assert.ok(isWithin(json(sent), json(value)), 'It holds more than JSON would send');
      if (compiled !== undefined) assert.deepEqual(JSON.parse(compiled), json(sent));
      // Only a strict object is cut to fit. ArkType's parse keeps unknown keys, which a response leaves out.
      if (result.issues) return assert.equal(parsed(schema, sent).issues, undefined);
      assert.ok(isWithin(json(sent), json(result.value)), 'It holds more than the library keeps');
      if (library === 'ark') assert.ok(schema.allows(sent));
      else assert.deepEqual(json(sent), inBoth(json(result.value), json(value)));
      const quick = compiledValidatorOf(schema, 'json')?.(plain)?.value;
      if (quick !== undefined) assert.deepEqual(quick, result.value);
    });
    fc.assert(property, { seed: 33, numRuns: 1200 });
    assert.ok(seen.sent > 400 && seen.cut > 150 && seen.compiled > 100, JSON.stringify(seen));
  });
