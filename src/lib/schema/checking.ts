import type { StandardSchemaV1 } from '@standard-schema/spec';
import { runSchema } from './bounded-validation.ts';
import type { Compiled } from './code-writer.ts';
import { compiledCheck, type InputFormat } from './compiled-check.ts';
import type { Schema } from './issues.ts';
import { revivalOf } from './revival.ts';
import { shapeOf } from './shape-of.ts';
import { userChecksOf } from './user-checks.ts';

type Result = StandardSchemaV1.Result<unknown>;
export type Validate = (value: unknown) => Result | Promise<Result>;

/** A validator that compiles no code. A browser uses it, because a page's security policy may forbid that. */
export function plainValidatorOf(schema: Schema, format: InputFormat = 'json'): Validate {
  const revive = format === 'fields' ? undefined : revivalOf(shapeOf(schema));
  return (value) => runSchema(schema, revive ? revive(value) : value);
}

/** Returns a validator that gives `undefined` where it leaves the whole decision to the library. */
export function compiledValidatorOf(schema: Schema, format: InputFormat): Compiled<ReturnType<Validate>> | undefined {
  const check = compiledCheck(shapeOf(schema), format);
  if (check === undefined) return undefined;
  const finish = userChecksOf(shapeOf(schema), (part) => plainValidatorOf(part, format));
  return (given) => {
    const value = check(given);
    if (value === undefined) return undefined;
    return finish ? finish(value) : { value };
  };
}

function plan(schema: Schema, format: InputFormat): Validate {
  const byLibrary = plainValidatorOf(schema, format);
  let uses = 0;
  let compiled: ReturnType<typeof compiledValidatorOf>;
  return (given) => {
    // A schema that a handler makes for one request is not worth compiling.
    if (++uses === 2) compiled = compiledValidatorOf(schema, format);
    return compiled?.(given) ?? byLibrary(given);
  };
}

const planned = { fields: new WeakMap<Schema, Validate>(), json: new WeakMap<Schema, Validate>() };

/** Returns the cached validator for received values. It is built on first use, and all issues come from the library. */
export function validatorOf(schema: Schema, format: InputFormat = 'json'): Validate {
  const known = planned[format].get(schema);
  if (known) return known;
  let validate: Validate | undefined;
  const onFirstUse: Validate = (value) => {
    validate ??= plan(schema, format);
    return validate(value);
  };
  planned[format].set(schema, onFirstUse);
  return onFirstUse;
}
