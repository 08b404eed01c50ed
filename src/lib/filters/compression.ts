import {
  contentLength,
  type HttpHeaders,
  listsToken,
  preferredCoding,
  refusesIdentity,
  splitUnquoted,
} from '../http/index.ts';
import { checkOptions, invalidArgument, Mono } from '../reactive/index.ts';
import { type Filter, prepare, type ServerRequest, ServerResponse } from '../routing/index.ts';
import { mayProbeSecrets } from './breach.ts';
import { CODINGS, compressStream, compressWhole } from './compressor.ts';
import { varyingBy } from './vary.ts';

/** Chooses which responses are compressed. */
export interface CompressionOptions {
  /**
   * The minimum size in bytes of a body to compress. 1,024 by default. The minimum does not apply to a stream of
   * unknown length, or if the client sends `identity;q=0`.
   */
  readonly minBytes?: number | undefined;
}

/**
 * The media types that compress well. Other types, such as images, video, archives and WOFF, are assumed to be
 * compressed already.
 */
const COMPRESSIBLE =
  /^(text\/[^;]*|[^;]*(json|json-seq|jsonl|[/+]xml|yaml|javascript|graphql|wasm|urlencoded)|font\/[ot]tf)\s*(;|$)/i;

const byCoding = varyingBy('Accept-Encoding');
const bySite = varyingBy('Sec-Fetch-Site');

/**
 * Adds `Vary`. The uncompressed response to a cross-site request also varies by `Sec-Fetch-Site`, so that a cache does
 * not give it to every client. A cached compressed response is safe for any request, because the other site did not
 * choose its text.
 */
const varying = (headers: HttpHeaders, request: ServerRequest): HttpHeaders =>
  mayProbeSecrets(request) ? bySite(byCoding(headers)) : byCoding(headers);

const asMono = (result: ServerResponse | Mono<ServerResponse>): Mono<ServerResponse> =>
  result instanceof Mono ? result : Mono.just(result);

function isCompressible({ status, headers }: ServerResponse): boolean {
  return (
    status !== 206 &&
    COMPRESSIBLE.test(headers.find('content-type') ?? '') &&
    headers.find('content-encoding') === undefined &&
    headers.find('content-range') === undefined &&
    !listsToken(headers.find('cache-control'), 'no-transform')
  );
}

/**
 * A strong ETag identifies exact bytes, so a compressed response gets the weak form. A weak ETag still allows a 304.
 */
function withWeakTag(headers: HttpHeaders): HttpHeaders {
  const tag = headers.find('etag');
  return tag === undefined || tag.startsWith('W/') ? headers : headers.set('etag', `W/${tag}`);
}

/**
 * Undoes `withWeakTag` in `If-Match`, whose strong comparison no weak tag passes (RFC 9110, 13.1.1). The weakened tag
 * still names one exact version of the handler's content. With `Range` the tag stays weak, because the client may hold
 * compressed bytes, which a range of the plain bytes would corrupt.
 */
function withStrongIfMatch(request: ServerRequest): ServerRequest {
  const expected = request.headers.get('if-match');
  if (!expected?.includes('W/') || request.headers.has('range')) return request;
  const tags = splitUnquoted(expected, ',').map((tag) => tag.replace(/^W\/(?=")/, ''));
  return request.mutate().header('if-match', tags.join(', ')).build();
}

/** A 304 repeats the ETag in the form that the client has, weak or strong. */
function notModified(response: ServerResponse, request: ServerRequest): ServerResponse {
  const headers = varying(response.headers, request);
  const known = splitUnquoted(request.headers.find('if-none-match') ?? '', ',');
  return response.withHeaders(known.includes(`W/${headers.find('etag')}`) ? withWeakTag(headers) : headers);
}

function compress(
  response: ServerResponse,
  request: ServerRequest,
  minBytes: number,
): ServerResponse | Mono<ServerResponse> {
  const { status, content } = response;
  if (status === 304) return notModified(response, request);
  if ((content?.kind !== 'whole' && content?.kind !== 'chunks') || !isCompressible(response)) return response;

  const plain = varying(response.headers, request);
  const length = content.kind === 'whole' ? Buffer.byteLength(content.encoded) : (contentLength(plain) ?? Infinity);
  const accepted = request.headers.find('accept-encoding');
  const coding = length >= minBytes || refusesIdentity(accepted) ? preferredCoding(accepted, CODINGS) : undefined;
  if (coding === undefined || mayProbeSecrets(request)) return response.withHeaders(plain);

  // The headers that describe the uncompressed bytes are wrong for the compressed body.
  const headers = withWeakTag(plain.delete('content-length', 'accept-ranges', 'content-digest', 'repr-digest')).append(
    'content-encoding',
    coding,
  );
  if (content.kind === 'chunks') {
    const { encoded, format: own } = compressStream(content.encoded, coding);
    const format = own && { ...own, isList: content.format?.isList };
    return new ServerResponse(status, headers, { ...content, encoded, format, unencoded: undefined });
  }
  return compressWhole(content.encoded, length, coding).map(
    (encoded) =>
      new ServerResponse(status, headers, { ...content, given: content.given, encoded, unencoded: undefined }),
  );
}

/**
 * Compresses text responses with Brotli or gzip, whichever the request's `Accept-Encoding` prefers. Streams, and
 * bodies over 32 KiB, are compressed on Node's thread pool. A cross-site request with cookies gets a plain response,
 * whose size reveals no secret.
 *
 * The filter adds `Vary` and makes ETags weak. It removes `W/` from the tags in `If-Match`, except with `Range`, so a
 * handler can compare the header with its own strong ETag. Range responses, and responses with `Content-Encoding` or
 * `Cache-Control: no-transform`, are not compressed. Streamed values are sent without delay, and each open stream uses
 * up to about 1 MB.
 */
export function compression(options: CompressionOptions = {}): Filter {
  checkOptions('compression', options, ['minBytes']);
  const { minBytes = 1024 } = options;
  if (!(minBytes >= 0)) throw invalidArgument('minBytes must be 0 or more');
  return (request, next) =>
    next(withStrongIfMatch(request))
      // On a router, the body has not been encoded yet.
      .flatMap((response) => asMono(prepare(response, request)))
      .flatMap((response) => asMono(compress(response, request, minBytes)));
}
