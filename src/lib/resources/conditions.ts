import { HttpError, type HttpHeaders, parseHttpDate, splitUnquoted } from '../http/index.ts';
import type { FoundFile } from './directory.ts';

/** Some download managers resume with these headers in place of `If-Range`. */
export function checkPreconditions(headers: HttpHeaders, eTag: string, { stats }: FoundFile): void {
  // An HTTP date has whole seconds.
  const written = Math.floor(Number(stats.ctimeMs) / 1000) * 1000;
  const expected = headers.get('if-match');
  const hasChanged =
    expected === undefined
      ? written > parseHttpDate(headers.get('if-unmodified-since'))
      : expected !== '*' && !splitUnquoted(expected, ',').includes(eTag);
  if (hasChanged)
    throw new HttpError(412, 'The file has changed; fetch it anew', { code: 'SLUICE_PRECONDITION_FAILED' });
}

/** Whether a part of the file is a right answer, as it is only to a client that has no other version. */
export function allowsRange(headers: HttpHeaders, eTag: string): boolean {
  // A 304 outranks a range, and routing makes one only out of a 200.
  if (headers.has('if-none-match')) return false;
  const known = headers.get('if-range');
  return known === undefined || known === eTag;
}
