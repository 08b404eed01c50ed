import type { HttpHeaders } from '../http/index.ts';
import type { ResponseChange } from '../routing/index.ts';

/**
 * Creates a change to a response's headers. The last result is cached, because most responses have the same headers.
 */
export function changingHeaders(change: (headers: HttpHeaders) => HttpHeaders): ResponseChange {
  let last: { readonly given: HttpHeaders; readonly changed: HttpHeaders } | undefined;
  return (response) => {
    const given = response.headers;
    if (last?.given !== given) last = { given, changed: change(given) };
    return response.withHeaders(last.changed);
  };
}
