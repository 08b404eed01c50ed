import type { StandardSchemaV1 } from '@standard-schema/spec';
import { describeIssues, type Issue, MOST_GATHERED, type Schema, validatorOf } from '../schema/index.ts';
import { clientError, type HttpError } from './http-error.ts';

const ISSUES_IN_DETAIL = 5;

function summarize({ in: part = 'body', path, message }: Issue): string {
  const place = part === 'body' ? path : `${part} ${path}`.trim();
  return place ? `${place}: ${message}` : message;
}

/** Creates the 400 for an invalid value. `count` is the total number of issues, which may be more than those given. */
export function invalidValue(subject: string, issues: readonly Issue[], count: number = issues.length): HttpError {
  const listed = issues.slice(0, ISSUES_IN_DETAIL).map(summarize);
  if (count > listed.length) listed.push(`and ${count < MOST_GATHERED ? count - listed.length : 'many'} more`);
  return clientError(400, `${subject} is not valid: ${listed.join('; ')}`, {
    code: 'SLUICE_INVALID_VALUE',
    extensions: { issues },
  });
}

/** Returns the schema's output, or throws a 400. It returns a promise only if the schema is asynchronous. */
export function outputOf<T>(
  result: StandardSchemaV1.Result<T> | Promise<StandardSchemaV1.Result<T>>,
  subject: string,
): T | Promise<T> {
  if (result instanceof Promise) return result.then((settled) => outputOf(settled, subject));
  if (result.issues === undefined) return result.value;
  throw invalidValue(subject, describeIssues(result.issues), result.issues.length);
}

export function validate<T>(schema: Schema<T> | undefined, value: unknown, subject: string): T | Promise<T> {
  return (schema === undefined ? value : outputOf(validatorOf(schema)(value), subject)) as T | Promise<T>;
}

/** Validates the object that a `FormReader` has made from a form. */
export function validateForm(schema: Schema, form: unknown): unknown {
  if (form instanceof Promise) return form.then((settled) => validateForm(schema, settled));
  return outputOf(validatorOf(schema, 'fields')(form), 'The form');
}
