import { endToEnd, HttpHeaders } from '../http/index.ts';
import type { ServerRequest } from '../routing/index.ts';

/**
 * A client can forge these headers, so they are not forwarded. A `forwardedHeaders` filter has already applied the
 * trusted values to the request.
 */
function isForwardingHeader(name: string): boolean {
  return name === 'forwarded' || name === 'x-real-ip' || name.startsWith('x-forwarded-');
}

/** Returns a function that gives `request.url.host`. It keeps its last result, because parsing a URL is costly. */
function hostReader(): (request: ServerRequest) => string {
  let last: { readonly sent: string | undefined; readonly scheme: string; readonly host: string } | undefined;
  return (request) => {
    const [sent, { scheme }] = [request.headers.find('host'), request];
    if (last?.scheme !== scheme || last.sent !== sent) last = { sent, scheme, host: request.url.host };
    return last.host;
  };
}

/** Returns a function that gives the headers to send upstream. undici checks their values before it sends them. */
export function upstreamHeaders(preserveHost: boolean): (request: ServerRequest, prefix: string) => HttpHeaders {
  const hostOf = hostReader();
  const isPassed = (name: string): boolean =>
    !isForwardingHeader(name) && name !== 'expect' && (preserveHost || name !== 'host');
  return (request, prefix) => {
    const [{ remoteAddress, scheme }, host] = [request, hostOf(request)];
    const node = remoteAddress.includes(':') ? `"[${remoteAddress}]"` : remoteAddress || 'unknown';
    const fields = [...endToEnd(request.headers).only(isPassed).fields];
    fields.push('via', '1.1 sluice', 'forwarded', `for=${node};host="${host}";proto=${scheme}`);
    if (remoteAddress) fields.push('x-forwarded-for', remoteAddress);
    fields.push('x-forwarded-host', host, 'x-forwarded-proto', scheme);
    if (prefix) fields.push('x-forwarded-prefix', prefix);
    return new HttpHeaders(fields);
  };
}
