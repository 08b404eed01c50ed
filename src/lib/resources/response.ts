import { type HttpHeaders, ReadyBytes } from '../http/index.ts';
import { Flux } from '../reactive/index.ts';
import { type ServerRequest, ServerResponse } from '../routing/index.ts';
import { allowsRange, checkPreconditions } from './conditions.ts';
import { contentOf } from './content.ts';
import type { FileCache } from './file-cache.ts';
import { parseRange } from './range.ts';
import type { Variant } from './variants.ts';

/**
 * Responds with the requested range, or with the whole file, which routing may turn into a 304. There is no
 * `Last-Modified`, because two releases can have the same date, and a rollback has an earlier date.
 */
export async function fileResponse(
  request: ServerRequest<never>,
  variant: Variant,
  fingerprint: string,
  headers: HttpHeaders,
  cache: FileCache,
): Promise<ServerResponse> {
  const { file, coding, varies } = variant;
  const size = Number(file.stats.size);
  const eTag = `"${fingerprint}"`;
  checkPreconditions(request.headers, eTag, file);

  const isRangeAllowed = request.method === 'GET' && allowsRange(request.headers, eTag);
  const range = isRangeAllowed ? parseRange(request.headers.get('range') ?? '', size) : undefined;
  const sent = range ?? { start: 0, end: size };
  const all = headers.concat({
    'accept-ranges': 'bytes',
    'content-encoding': coding,
    'content-length': sent.end - sent.start,
    'content-range': range && `bytes ${range.start}-${range.end - 1}/${size}`,
    'x-content-type-options': 'nosniff',
    vary: varies ? 'Accept-Encoding' : undefined,
    etag: eTag,
  });
  const kept = await cache(file);
  const body = kept ? new Flux(new ReadyBytes(kept.subarray(sent.start, sent.end))) : contentOf(file, sent);
  return ServerResponse.status(range ? 206 : 200)
    .addHeaders(all)
    .rawBody(body);
}
