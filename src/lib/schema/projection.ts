// Decides what is sent for a handler's value. The schema's library is the judge, and JSON's own view is the upper limit.

import type { StandardSchemaV1 } from '@standard-schema/spec';
import { afterwards } from './afterwards.ts';
import { isArkType } from './ark-shape.ts';
import { encodeWithZod, validateSafely } from './asynchronous.ts';
import type { Schema } from './issues.ts';
import { jsonFormOf, jsonView } from './json-view.ts';
import { ShapeMismatch } from './mismatch.ts';
import { isRecord, shapesIn } from './shape.ts';
import { shapeOf } from './shape-of.ts';
import { isValibot } from './valibot-shape.ts';
import { isZod } from './zod-shape.ts';

/** Gives the value to send, or a ShapeMismatch. It gives a promise only if the schema has an asynchronous check. */
export type Projection = (value: unknown) => unknown;

const isCollection = (value: unknown): value is Iterable<unknown> =>
  Array.isArray(value) || value instanceof Set || value instanceof Map;

/** The library's output without the members that it has added, such as defaults. `leaves` says whose single values count. */
function withoutAdditions(output: unknown, given: unknown, leaves: 'output' | 'given'): unknown {
  if (output === given || given === undefined || given === null) return given;
  if (isCollection(output) && isCollection(given)) {
    const originals = [...given];
    const items = [...output]
      .slice(0, originals.length)
      .map((item, at) => withoutAdditions(item, originals[at], leaves));
    if (given instanceof Map) return new Map(items as [unknown, unknown][]);
    return given instanceof Set ? new Set(items) : items;
  }
  // valibot takes a Date for an empty object. A date hides nothing, so it is sent unchanged.
  if (given instanceof Date) return output instanceof Date ? output : given;
  const visible = isRecord(given) && !(output instanceof Date) ? jsonFormOf(given) : undefined;
  if (!isRecord(output) || !isRecord(visible)) return leaves === 'output' ? output : given;
  const copy: Record<string, unknown> = {};
  for (const key of Object.keys(visible))
    if (key !== '__proto__' && Object.hasOwn(output, key))
      copy[key] = withoutAdditions(output[key], visible[key], leaves);
  return copy;
}

/** Turns the library's output into the value from which a client's parse gives that same output. */
type Encode = (output: unknown, given: unknown) => unknown;

const asItIs: Encode = (output, given) => withoutAdditions(output, given, 'output');

function zodEncoder(schema: Schema): Encode {
  return (output, given) =>
    afterwards(encodeWithZod(schema, output), ({ value, issues }) =>
      issues.length > 0 ? new ShapeMismatch('a value that its codec can encode') : asItIs(value, given),
    );
}

/** The transformations of an unknown library cannot be seen. They may hide something, or they may decode the value. */
function encoderByTrial(schema: Schema): Encode {
  const { isDeepStrictEqual } = process.getBuiltinModule('node:util');
  return (output, given) => {
    const [changed, unchanged] = [asItIs(output, given), withoutAdditions(output, given, 'given')];
    const ifSame = (candidate: unknown, otherwise: () => unknown): unknown =>
      afterwards(validateSafely(schema, candidate), (again) =>
        !again.issues && isDeepStrictEqual(again.value, output) ? candidate : otherwise(),
      );
    if (isDeepStrictEqual(changed, output) && isDeepStrictEqual(changed, unchanged)) return changed;
    return ifSame(changed, () => ifSame(unchanged, () => new ShapeMismatch('a value that a client can read back')));
  };
}

function plan(schema: Schema): Projection {
  const shape = shapeOf(schema);
  const hasCodec = isZod(schema) && shapesIn(shape).some(({ transformation }) => transformation === 'codec');
  const isKnown = isValibot(schema) || isZod(schema) || isArkType(schema);
  const encode = hasCodec ? zodEncoder(schema) : isKnown ? asItIs : encoderByTrial(schema);
  return (value) => {
    const view = jsonView([shape], value, true);
    return afterwards(validateSafely(schema, view), (result) =>
      result.issues
        ? ShapeMismatch.at(result.issues[0] as StandardSchemaV1.Issue, shape, view)
        : encode(result.value, view),
    );
  };
}

const plans = new WeakMap<Schema, Projection>();

export function projectionOf(schema: Schema): Projection {
  if (!plans.has(schema)) plans.set(schema, plan(schema));
  return plans.get(schema) as Projection;
}
