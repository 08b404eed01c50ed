import type { StandardSchemaV1 } from '@standard-schema/spec';
import { runSchema } from './bounded-validation.ts';
import { compiledCheck } from './compiled-check.ts';
import type { Schema } from './issues.ts';
import { revivalOf } from './revival.ts';
import { shapeOf } from './shape-of.ts';

type Result = StandardSchemaV1.Result<unknown>;
export type Validate = (value: unknown) => Result | Promise<Result>;

/** JSON has to be revived first. The fields of a form or query have been converted already. */
type Source = 'fields' | 'json';

function plan(schema: Schema, source: Source): Validate {
  const shape = shapeOf(schema);
  const revive = source === 'fields' ? undefined : revivalOf(shape);
  const byLibrary: Validate = (value) => runSchema(schema, revive ? revive(value) : value);
  let uses = 0;
  let quickly: ReturnType<typeof compiledCheck>;
  return (given) => {
    // A schema that a handler makes for one request is not worth compiling.
    if (++uses === 2) quickly = compiledCheck(shape);
    const value = quickly?.(given);
    return value === undefined ? byLibrary(given) : { value };
  };
}

const planned = { fields: new WeakMap<Schema, Validate>(), json: new WeakMap<Schema, Validate>() };

/** Checks a value that has been received. It is planned on first use, and each refusal is the library's own. */
export function validatorOf(schema: Schema, source: Source = 'json'): Validate {
  const known = planned[source].get(schema);
  if (known) return known;
  let validate: Validate | undefined;
  const onFirstUse: Validate = (value) => {
    validate ??= plan(schema, source);
    return validate(value);
  };
  planned[source].set(schema, onFirstUse);
  return onFirstUse;
}
