import { HttpError, HttpHeaders } from '../http/index.ts';
import { SluiceError } from '../reactive/index.ts';
import type { Thrown } from './protocol.ts';

const STANDARD_ERRORS = [RangeError, ReferenceError, SyntaxError, TypeError, URIError];

type Parts = Exclude<Thrown, { readonly value: unknown }>;

/** A thread has its own copy of the library's classes, so an HttpError or SluiceError is recognized by its fields. */
function construct({ name, message, fields, cause, errors }: Parts): Error {
  const options = cause && { cause: revive(cause) };
  if (errors) return new AggregateError(errors.map(revive), message, options);
  const { code, status, headers } = fields as Partial<HttpError>;
  if (typeof status === 'number' && Array.isArray(headers?.fields))
    return new HttpError(status, message, { ...options, headers: new HttpHeaders(headers.fields) });
  if (typeof code === 'string' && code.startsWith('SLUICE_')) return new SluiceError(code, message, options);
  const Kind = STANDARD_ERRORS.find((standard) => standard.name === name) ?? Error;
  return new Kind(message, options);
}

/** Rebuilds the value that a thread threw, from the result of `pack`. */
export function revive(thrown: Thrown): unknown {
  if ('value' in thrown) return thrown.value;
  const error = construct(thrown);
  const { name, stack, fields } = thrown;
  return Object.assign(error, {
    ...fields,
    ...(error instanceof HttpError && { headers: error.headers }),
    name,
    stack,
  });
}
