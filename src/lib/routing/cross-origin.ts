import { HttpError, isSafeMethod, seemsHttps } from '../http/index.ts';
import { Context, type ContextKey, invalidArgument } from '../reactive/index.ts';
import type { ServerRequest } from './request.ts';

/** A filter sets this attribute to trust more origins on the routes that it wraps. */
export const alsoTrustedOrigins: ContextKey<ReadonlySet<string>> = Context.key('trustedOrigins');

export function trustedOriginsOf(texts: readonly string[] = []): ReadonlySet<string> {
  if (!Array.isArray(texts)) throw invalidArgument('trustedOrigins must be a list of origins');
  const origins = texts.map((text, index) => {
    const url = URL.canParse(text) ? new URL(text) : undefined;
    if (url && url.href === `${url.origin}/` && !url.host.includes('*')) return url.origin;
    throw invalidArgument(`trustedOrigins[${index}] must be like https://app.example.com, with no path or wildcard`);
  });
  return new Set(origins);
}

/** A WebSocket handshake is a GET, but it is unsafe, because any page may open a socket and write to it. */
function isUnsafe({ method, headers }: ServerRequest): boolean {
  return !isSafeMethod(method) || headers.has('sec-websocket-key') || /websocket/i.test(headers.get('upgrade') ?? '');
}

function originOf(text: string): string | undefined {
  const origin = URL.canParse(text) ? new URL(text).origin : 'null';
  return origin === 'null' ? undefined : origin;
}

const isTrusted = (origin: string, request: ServerRequest): boolean =>
  request.root.application.trustedOrigins.has(origin) || request.attribute(alsoTrustedOrigins)?.has(origin) === true;

function isCrossOrigin(request: ServerRequest, isSecure: boolean): boolean {
  const { headers } = request;
  const claimed = headers.get('origin');
  const origin = originOf(claimed ?? '');
  if (origin !== undefined && isTrusted(origin, request)) return false;
  const site = headers.get('sec-fetch-site')?.toLowerCase();
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  // Every browser sends `Sec-Fetch-Site` or `Origin`. Other clients cannot be tricked into adding a cookie.
  if (claimed === undefined) return false;
  // Behind a proxy that ends TLS, a request from our own https page looks like http.
  const schemes = isSecure ? ['https'] : ['http', 'https'];
  return (
    origin === undefined || !schemes.some((scheme) => originOf(`${scheme}://${headers.get('host') ?? ''}`) === origin)
  );
}

/** Throws if another origin's page has made the browser send a request that may change something. */
export function refuseCrossOrigin(request: ServerRequest, isSecure: boolean = seemsHttps(request)): void {
  if (isUnsafe(request) && isCrossOrigin(request, isSecure))
    throw new HttpError(
      403,
      "A page on another origin may not use this site's cookies, unless it is in the server's trustedOrigins",
      {
        code: 'SLUICE_CROSS_ORIGIN',
      },
    );
}
