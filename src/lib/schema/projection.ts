// Computes the value to send for a handler's value. The schema's library validates it and removes undeclared fields.
// The result never has a field that JSON.stringify would have left out.

import type { StandardSchemaV1 } from '@standard-schema/spec';
import { afterwards } from './afterwards.ts';
import { encodeWithZod, validateSafely } from './asynchronous.ts';
import type { Schema } from './issues.ts';
import { fieldOf, jsonFormOf, jsonView, membersAt, placeOf } from './json-view.ts';
import { ShapeMismatch } from './mismatch.ts';
import { isRecord, type Shape, shapesIn } from './shape.ts';
import { shapeOf } from './shape-of.ts';
import { isZod } from './zod-shape.ts';

/** Gives the value to send, or a ShapeMismatch. It gives a promise only if the schema has an asynchronous check. */
export type Projection = (value: unknown) => unknown;

const isSequence = (value: unknown): value is Iterable<unknown> => Array.isArray(value) || value instanceof Set;

interface EffectSchemas {
  encodeUnknownSync(schema: Schema): (value: unknown) => unknown;
  encodeUnknownPromise(schema: Schema): (value: unknown) => Promise<unknown>;
}

/**
 * Standard Schema cannot encode, so Effect's own API is needed. A program with an Effect schema has already loaded it.
 */
const requireEffect = (): EffectSchemas =>
  process.getBuiltinModule('node:module').createRequire(import.meta.url)('effect').Schema;

/** The library's output without the defaults that it has added, and without the fields that JSON would not read. */
function withoutAdditions(output: unknown, given: unknown, shapes: readonly Shape[]): unknown {
  if (output === given || given === undefined || given === null) return given;
  // valibot accepts a Date as an empty object. A Date has no fields to leak, so it is sent unchanged.
  if (given instanceof Date && isRecord(output) && !(output instanceof Date)) return given;
  if (typeof output !== 'object' || typeof given !== 'object' || shapes.some(({ hasFallback }) => hasFallback))
    return output;
  const place = placeOf(shapes, given, false);
  const member = (value: unknown, original: unknown, key: string | number): unknown =>
    withoutAdditions(value, original, typeof value === 'object' ? membersAt(place, key) : []);
  if (output instanceof Map && given instanceof Map)
    return new Map(
      Array.from(output, ([key, value]) => [key, given.has(key) ? member(value, given.get(key), key) : value]),
    );
  if (isSequence(output) && isSequence(given)) {
    const originals = [...given];
    const items = [...output].slice(0, originals.length).map((item, at) => member(item, originals[at], at));
    return output instanceof Set ? new Set(items) : items;
  }
  const visible = jsonFormOf(given);
  if (!isRecord(output) || !isRecord(visible) || Object.getPrototypeOf(output) !== Object.prototype) return output;
  const copy: Record<string, unknown> = {};
  for (const key of Object.keys(output)) {
    if (key === '__proto__') continue;
    if (Object.prototype.propertyIsEnumerable.call(visible, key)) copy[key] = member(output[key], visible[key], key);
    // The schema may have changed a record's key, for example to lower case.
    else if (!(key in given) && !place.options.some((each) => each.kind === 'object' && fieldOf(each, key)))
      copy[key] = output[key];
  }
  return copy;
}

/** Runs a schema's codecs backwards, so that its output has the form in which it is sent. */
function encoderOf(schema: Schema): ((output: unknown, mayWait: boolean) => unknown) | undefined {
  const mismatch = new ShapeMismatch('a value that its codec can encode');
  if (schema['~standard'].vendor === 'effect') {
    const { encodeUnknownPromise, encodeUnknownSync } = requireEffect();
    return (output, mayWait) => {
      try {
        return mayWait ? encodeUnknownPromise(schema)(output).catch(() => mismatch) : encodeUnknownSync(schema)(output);
      } catch {
        return mismatch;
      }
    };
  }
  if (!isZod(schema) || !shapesIn(shapeOf(schema)).some(({ transformation }) => transformation === 'codec'))
    return undefined;
  return (output) =>
    afterwards(encodeWithZod(schema, output), ({ value, issues }) => (issues.length > 0 ? mismatch : value));
}

function plan(schema: Schema): Projection {
  const [shape, encode] = [shapeOf(schema), encoderOf(schema)];
  return (value) => {
    const view = jsonView([shape], value, true);
    const checked = validateSafely(schema, view);
    return afterwards(checked, (result) => {
      if (result.issues) return ShapeMismatch.at(result.issues[0] as StandardSchemaV1.Issue, shape, view);
      return afterwards(encode ? encode(result.value, checked instanceof Promise) : result.value, (sent) =>
        sent instanceof ShapeMismatch ? sent : withoutAdditions(sent, view, [shape]),
      );
    });
  };
}

const plans = new WeakMap<Schema, Projection>();

export function projectionOf(schema: Schema): Projection {
  if (!plans.has(schema)) plans.set(schema, plan(schema));
  return plans.get(schema) as Projection;
}
