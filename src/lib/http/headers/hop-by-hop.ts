import { type HttpHeaders, splitUnquoted } from './headers.ts';

const HOP_BY_HOP: ReadonlySet<string> = new Set([
  'connection',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authorization',
  'proxy-connection',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
]);

/** Removes the hop-by-hop headers, including any header that `Connection` names. */
export function endToEnd(headers: HttpHeaders): HttpHeaders {
  const connection = headers.get('connection')?.toLowerCase();
  const named = connection === undefined || HOP_BY_HOP.has(connection) ? [] : splitUnquoted(connection, ',');
  return headers.only((name) => !HOP_BY_HOP.has(name) && !named.includes(name));
}
