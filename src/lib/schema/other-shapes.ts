import { arkShape, isArkType } from './ark-shape.ts';
import type { Schema } from './issues.ts';
import { jsonShape } from './json-shape.ts';
import { makeShape, type Shape } from './shape.ts';
import { hasJsonSchema } from './standard-json.ts';

const foreign = new WeakMap<Schema, Shape>();

/** Reads a schema of any other library. If that fails, the shape is `unreadable` and its `expects` holds the reason. */
function read(schema: Schema): Shape {
  const unreadable = (expects: string): Shape => makeShape({ kind: 'unreadable' }, { expects });
  if (!hasJsonSchema(schema)) return unreadable('it has no Standard JSON Schema');
  try {
    return jsonShape(schema);
  } catch (error) {
    return unreadable(`its library gave no JSON Schema (${(error as Error).message})`);
  }
}

/** The shape of a schema that is not from valibot or Zod. */
export function otherShape(schema: Schema): Shape {
  if (isArkType(schema)) return arkShape(schema);
  if (!foreign.has(schema)) foreign.set(schema, read(schema));
  return foreign.get(schema) as Shape;
}
