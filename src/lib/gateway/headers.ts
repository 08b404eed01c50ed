import { endToEnd, type HttpHeaders } from '../http/index.ts';
import type { ServerRequest } from '../routing/index.ts';

/**
 * A client can forge these headers, so they are not forwarded. A `forwardedHeaders` filter has already applied the
 * trusted values to the request.
 */
function isForwardingHeader(name: string): boolean {
  return name === 'forwarded' || name === 'x-real-ip' || name.startsWith('x-forwarded-');
}

export function upstreamHeaders(request: ServerRequest, prefix: string, preserveHost: boolean): HttpHeaders {
  const { remoteAddress, url, scheme } = request;
  const passed = endToEnd(request.headers).only(
    (name) => !isForwardingHeader(name) && name !== 'expect' && (preserveHost || name !== 'host'),
  );
  const node = remoteAddress.includes(':') ? `"[${remoteAddress}]"` : remoteAddress || 'unknown';
  return passed.concat({
    via: '1.1 sluice',
    forwarded: `for=${node};host="${url.host}";proto=${scheme}`,
    'x-forwarded-for': remoteAddress || undefined,
    'x-forwarded-host': url.host,
    'x-forwarded-proto': scheme,
    'x-forwarded-prefix': prefix || undefined,
  });
}
