import { type HttpHeaders, parseHttpDate, splitUnquoted } from '../../http/index.ts';

const opaque = (tag: string): string => tag.replace(/^W\//, '');

/** Whether the client's cached copy is current. `If-None-Match` overrides `If-Modified-Since` (RFC 9110, 13.2.2). */
export function isNotModified(request: HttpHeaders, response: HttpHeaders): boolean {
  const tag = response.find('etag');
  const modified = response.find('last-modified');
  if (tag === undefined && modified === undefined) return false;
  const known = request.find('if-none-match');
  if (known !== undefined)
    return known === '*' || (tag !== undefined && splitUnquoted(known, ',').map(opaque).includes(opaque(tag)));
  return Date.parse(modified ?? '') <= parseHttpDate(request.find('if-modified-since'));
}
