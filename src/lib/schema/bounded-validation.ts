import type { StandardSchemaV1 } from '@standard-schema/spec';
import { validateSafely } from './asynchronous.ts';

type Result<T> = StandardSchemaV1.Result<T>;

/** The method through which valibot's own `parse` gives a schema its configuration. */
interface Valibot<T> {
  '~run'(dataset: { value: unknown }, config: object): Result<T> | Promise<Result<T>>;
}

/** A value with fewer members than this, at all its levels, cannot have enough issues to matter. */
const MANY_MEMBERS = 1000;
/** Validation of a larger value stops at about this many issues. */
export const MOST_GATHERED = 1000;

/** Subtracts the number of a value's members, at all levels, from `from`. It stops at zero. */
function countDown(value: unknown, from: number): number {
  let left = from - 1;
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value) || value instanceof Blob) return left;
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length && left > 0; index++) left = countDown(value[index], left);
    return left;
  }
  for (const key in value) {
    if (left <= 0) break;
    left = countDown((value as Record<string, unknown>)[key], left);
  }
  return left;
}

/**
 * The getters are made apart from the value. V8 keeps what a getter can see until a full garbage collection, and keeping
 * a large value for so long costs more than checking it.
 */
function countingConfig(): {
  readonly abortPipeEarly: boolean;
  readonly abortEarly: boolean;
  readonly lang: undefined;
} {
  let count = 0;
  return {
    abortPipeEarly: true,
    get abortEarly(): boolean {
      return count >= MOST_GATHERED;
    },
    get lang(): undefined {
      count++;
      return undefined;
    },
  };
}

/**
 * Validates untrusted input with a limit on the number of issues. An issue takes a hundred times the memory of the `{}`
 * that causes it, and valibot collects either all issues or only the first. valibot reads `config.lang` once for each
 * issue, so a getter counts the issues and turns on `abortEarly` at the limit.
 */
export function runSchema<T>(schema: StandardSchemaV1<unknown, T>, value: unknown): Result<T> | Promise<Result<T>> {
  const standard = schema['~standard'];
  if (standard.vendor !== 'valibot') return validateSafely(schema, value);
  if (countDown(value, MANY_MEMBERS) > 0 || !('~run' in schema)) return standard.validate(value);
  const config = countingConfig();
  // Only the standard `validate` applies valibot's global configuration, such as the language, to the issues.
  const conclude = (result: Result<T>): Result<T> | Promise<Result<T>> =>
    result.issues && !config.abortEarly ? standard.validate(value) : result;
  const result = (schema as Valibot<T>)['~run']({ value }, config);
  return result instanceof Promise ? result.then(conclude) : conclude(result);
}
