import { HttpError, type HttpHeaders, parseHttpDate, splitUnquoted } from '../http/index.ts';
import type { FoundFile } from './directory.ts';

/** Checks `If-Match` and `If-Unmodified-Since`, which some download managers send instead of `If-Range` to resume. */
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

/** Whether a range may be sent. A client that has a different version of the file must get the whole file. */
export function allowsRange(headers: HttpHeaders, eTag: string): boolean {
  // A 304 takes priority over a range, and routing turns only a 200 into a 304.
  if (headers.has('if-none-match')) return false;
  const known = headers.get('if-range');
  return known === undefined || known === eTag;
}
