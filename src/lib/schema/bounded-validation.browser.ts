import type { StandardSchemaV1 } from '@standard-schema/spec';
import { validateSafely } from './asynchronous.ts';

type Result<T> = StandardSchemaV1.Result<T>;

/** valibot stops at its first issue here. That bounds the issues with less code than the server's counter needs. */
export const MOST_GATHERED: number = 1;

export function runSchema<T>(schema: StandardSchemaV1<unknown, T>, value: unknown): Result<T> | Promise<Result<T>> {
  if (schema['~standard'].vendor !== 'valibot') return validateSafely(schema, value);
  return Reflect.get(schema, '~run').call(schema, { value }, { abortEarly: true });
}
