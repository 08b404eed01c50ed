import { fromLatin1, HttpHeaders } from '../http/index.ts';

/** By its tag, since asking for the global loads all of `fetch`, and libraries bring classes of their own. */
export function isWebResponse(value: unknown): value is Response {
  return (value as { [Symbol.toStringTag]?: unknown } | undefined)?.[Symbol.toStringTag] === 'Response';
}

/** The headers that are true of the body as the Response gives it. Each `Set-Cookie` stays apart. */
export function headersOf({ headers, url }: Response): HttpHeaders {
  const all = HttpHeaders.of([...headers].map(([name, value]) => [name, fromLatin1(value)] as const));
  if (!url) return all;
  // It came from `fetch`, over another connection, and has been decompressed.
  const isDecoded = /gzip|deflate|br/i.test(all.find('content-encoding') ?? '');
  return all.delete('keep-alive', ...(isDecoded ? ['content-encoding', 'content-length'] : []));
}
