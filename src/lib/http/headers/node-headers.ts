import { fromLatin1 } from './header-text.ts';
import { HttpHeaders } from './headers.ts';

/** The headers of a response that Node has parsed, from its list of names and values. */
export function fromRawHeaders(raw: readonly string[]): HttpHeaders {
  const pairs: [string, string][] = [];
  for (let at = 0; at < raw.length; at += 2) pairs.push([raw[at] as string, fromLatin1(raw[at + 1] as string)]);
  return HttpHeaders.of(pairs);
}
