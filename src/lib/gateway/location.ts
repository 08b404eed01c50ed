import type { HttpHeaders } from '../http/index.ts';

const SCHEME_AND_HOST = /^(?:[a-z][a-z\d+.-]*:)?\/\/[^/\\?#]*/i;

const isUnder = (path: string, base: string): boolean =>
  path.startsWith(base) && /^([/?#]|$)/.test(path.slice(base.length));

/**
 * Maps a `Location` on the upstream to the gateway's path for it. Otherwise the header would show the upstream's
 * address, or lead the client around the gateway.
 */
export function relocate(headers: HttpHeaders, origin: string, basePath: string, prefix: string): HttpHeaders {
  const location = headers.get('location');
  if (location === undefined) return headers;
  const site = SCHEME_AND_HOST.exec(location)?.[0] ?? '';
  const isOnUpstream = site ? URL.parse(site, origin)?.origin === origin : location.startsWith('/');
  if (!isOnUpstream) return headers;
  const path = location.slice(site.length);
  // An upstream that reads X-Forwarded-Prefix has added the prefix itself.
  if (!site && prefix.length > basePath.length && isUnder(path, prefix)) return headers;
  const mapped = isUnder(path, basePath) ? prefix + path.slice(basePath.length) : path;
  // A browser reads two leading slashes as the start of another host.
  return headers.set('location', `/${mapped.replace(/^[/\\\t]+/, '')}`);
}
