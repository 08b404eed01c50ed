import { fromRawHeaders, type HttpHeaders } from '../http/index.ts';

/** The content codings that `fetch` always decodes. Whether it decodes zstd depends on its version. */
const UNDONE_BY_FETCH = /^((x-)?gzip|deflate|br)(\s*,\s*((x-)?gzip|deflate|br))*$/i;

/** The magic bytes at the start of a compressed body. The other codings have no magic bytes. */
const SIGNATURES: ReadonlyMap<string | undefined, readonly number[]> = new Map([
  ['gzip', [0x1f, 0x8b]],
  ['x-gzip', [0x1f, 0x8b]],
  ['zstd', [0x28, 0xb5, 0x2f, 0xfd]],
]);

const withoutCoding = (headers: HttpHeaders): HttpHeaders => headers.delete('content-encoding', 'content-length');

/** Tests the tag, because reading the global `Response` loads all of `fetch`, and libraries have their own classes. */
export function isWebResponse(value: unknown): value is Response {
  return (value as { [Symbol.toStringTag]?: unknown } | undefined)?.[Symbol.toStringTag] === 'Response';
}

/** Converts web `Headers`, whose values hold one byte in each character. */
export function fromWebHeaders(headers: Headers): HttpHeaders {
  const raw: string[] = [];
  for (const [name, value] of headers) raw.push(name, value);
  return fromRawHeaders(raw);
}

/** The headers of a web Response, without a coding that `fetch` has decoded. Each `Set-Cookie` stays separate. */
export function headersOf({ headers, url }: Response): HttpHeaders {
  const all = fromWebHeaders(headers);
  if (!url) return all;
  // Only a Response from `fetch` has a URL. Its `Keep-Alive` header describes another connection.
  return (UNDONE_BY_FETCH.test(all.find('content-encoding') ?? '') ? withoutCoding(all) : all).delete('keep-alive');
}

/**
 * The magic bytes of the outermost coding. `fetch` keeps `Content-Encoding` when it decodes a body, so only these bytes
 * show whether the body is still compressed.
 */
export function codingSignature(headers: HttpHeaders): readonly number[] | undefined {
  return SIGNATURES.get(headers.find('content-encoding')?.split(',').at(-1)?.trim().toLowerCase());
}

/** Removes `Content-Encoding` and `Content-Length` if the first bytes show that the body has been decoded. */
export function withTrueCoding(headers: HttpHeaders, start: string | Uint8Array | undefined): HttpHeaders {
  const signature = codingSignature(headers);
  if (signature === undefined) return headers;
  const isCoded = start instanceof Uint8Array && signature.every((byte, at) => (start[at] ?? byte) === byte);
  // A zstd stream may also begin with a skippable frame.
  const isSkippable = start instanceof Uint8Array && start[1] === 0x2a && start[2] === 0x4d && start[3] === 0x18;
  return isCoded || isSkippable ? headers : withoutCoding(headers);
}
