import { HttpError, type HttpHeaders, parseHttpDate, splitUnquoted } from '../http/index.ts';

/** What tells one state of a file from another. */
export interface Validators {
  /** Strong, and quoted. */
  readonly eTag: string;
  /** Milliseconds, in the whole seconds that an HTTP date can hold. */
  readonly modified: number;
}

/** Some download managers resume with these headers in place of `If-Range`. */
export function checkPreconditions(headers: HttpHeaders, { eTag, modified }: Validators): void {
  const expected = headers.get('if-match');
  const hasChanged =
    expected === undefined
      ? modified > parseHttpDate(headers.get('if-unmodified-since'))
      : expected !== '*' && !splitUnquoted(expected, ',').includes(eTag);
  if (hasChanged)
    throw new HttpError(412, 'The file has changed; fetch it anew', { code: 'SLUICE_PRECONDITION_FAILED' });
}

/** Whether a part of the file is a right answer, as it is only to a client that has no other version. */
export function allowsRange(headers: HttpHeaders, { eTag, modified }: Validators): boolean {
  // A 304 outranks a range, and routing makes one only out of a 200.
  if (headers.has('if-none-match') || modified <= parseHttpDate(headers.get('if-modified-since'))) return false;
  const known = headers.get('if-range');
  return known === undefined || known === eTag || parseHttpDate(known) === modified;
}
