import { HttpError, isSafeMethod } from '../http/index.ts';
import type { ServerRequest } from '../routing/index.ts';

/** A WebSocket begins as a GET, but any page may open one and then write to it. */
function isUnsafe({ method, headers }: ServerRequest): boolean {
  return !isSafeMethod(method) || headers.has('sec-websocket-key') || /websocket/i.test(headers.get('upgrade') ?? '');
}

function originOf(text: string): string | undefined {
  const origin = URL.canParse(text) ? new URL(text).origin : 'null';
  return origin === 'null' ? undefined : origin;
}

function isCrossOrigin({ headers }: ServerRequest, isSecure: boolean, trusted: ReadonlySet<string>): boolean {
  const claimed = headers.get('origin');
  const origin = originOf(claimed ?? '');
  if (origin !== undefined && trusted.has(origin)) return false;
  const site = headers.get('sec-fetch-site')?.toLowerCase();
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  // Browsers send one of the two headers, and no other client can be tricked into adding a cookie.
  if (claimed === undefined) return false;
  // Behind a proxy that ends TLS, a request from our own https page looks like http.
  const schemes = isSecure ? ['https'] : ['http', 'https'];
  return (
    origin === undefined || !schemes.some((scheme) => originOf(`${scheme}://${headers.get('host') ?? ''}`) === origin)
  );
}

/** Throws if another origin's page has made the browser send a request that may change something. */
export function refuseCrossOrigin(request: ServerRequest, isSecure: boolean, trusted: ReadonlySet<string>): void {
  if (isUnsafe(request) && isCrossOrigin(request, isSecure, trusted)) {
    throw new HttpError(
      403,
      "A page on another origin may not use this session, unless it is in the server's trustedOrigins",
      {
        code: 'SLUICE_CROSS_ORIGIN',
      },
    );
  }
}
