import type { HttpHeaders } from '../http/index.ts';
import { type ServerRequest, ServerResponse } from '../routing/index.ts';
import { allowsRange, checkPreconditions } from './conditions.ts';
import { contentOf } from './content.ts';
import { parseRange } from './range.ts';
import type { Variant } from './variants.ts';

/**
 * Responds with the requested range, or with the whole file, which routing may turn into a 304. There is no
 * `Last-Modified`, because two releases can have the same date, and a rollback has an earlier date.
 */
export function fileResponse(
  request: ServerRequest<never>,
  variant: Variant,
  fingerprint: string,
  headers: HttpHeaders,
): ServerResponse {
  const { file, coding, varies } = variant;
  const size = Number(file.stats.size);
  const eTag = `"${fingerprint}"`;
  checkPreconditions(request.headers, eTag, file);

  const isRangeAllowed = request.method === 'GET' && allowsRange(request.headers, eTag);
  const range = isRangeAllowed ? parseRange(request.headers.get('range') ?? '', size) : undefined;
  const sent = range ?? { start: 0, end: size };
  return ServerResponse.status(range ? 206 : 200)
    .addHeaders(headers)
    .addHeaders({
      'accept-ranges': 'bytes',
      'content-encoding': coding,
      'content-length': sent.end - sent.start,
      'content-range': range && `bytes ${range.start}-${range.end - 1}/${size}`,
      'x-content-type-options': 'nosniff',
      vary: varies ? 'Accept-Encoding' : undefined,
    })
    .eTag(eTag)
    .rawBody(contentOf(file, sent));
}
