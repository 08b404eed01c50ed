import { type HttpHeaders, splitUnquoted } from './headers.ts';

const HOP_BY_HOP = [
  'connection',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authorization',
  'proxy-connection',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
];

/** Removes the hop-by-hop headers, including any header that `Connection` names. */
export function endToEnd(headers: HttpHeaders): HttpHeaders {
  return headers.delete(...HOP_BY_HOP, ...splitUnquoted(headers.get('connection') ?? '', ','));
}
