import type { HttpHeaders } from '../headers/headers.ts';
import { HttpError } from '../http-error.ts';

/** The codings that can be decoded, as a value for `Accept-Encoding`. */
export const KNOWN_CODINGS = 'gzip, deflate, br';

/** Each nested coding multiplies the size that a small body can expand to. */
const MOST_CODINGS = 2;
const NONE: readonly string[] = [];

function listedCodings(headers: HttpHeaders): readonly string[] {
  const header = headers.find('content-encoding');
  if (header === undefined) return NONE;
  // Some clients put the charset in `Content-Encoding`. It does not change the bytes, so it is ignored.
  return header
    .split(',')
    .map((coding) => coding.trim().toLowerCase())
    .filter((coding) => !/^(identity|utf-?8|)$/.test(coding))
    .reverse();
}

export function canDecompress(headers: HttpHeaders): boolean {
  const codings = listedCodings(headers);
  return codings.length <= MOST_CODINGS && codings.every((coding) => /^((x-)?gzip|deflate|br)$/.test(coding));
}

/** The codings of a body, in decoding order. Throws a 415 for an unknown coding, or for too many codings. */
export function codingsOf(headers: HttpHeaders): readonly string[] {
  const codings = listedCodings(headers);
  if (codings === NONE || canDecompress(headers)) return codings;
  throw new HttpError(415, `Content-Encoding must be one of ${KNOWN_CODINGS}, or be left out`, {
    code: 'SLUICE_UNSUPPORTED_ENCODING',
    headers: { 'accept-encoding': KNOWN_CODINGS },
  });
}
