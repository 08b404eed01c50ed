import { HttpHeaders, listsToken } from '../http/index.ts';

/** Returns a function that adds a request header's name to a response's `Vary`, unless it is already listed. */
export function varyingBy(name: string): (headers: HttpHeaders) => HttpHeaders {
  const [token, vary] = [name.toLowerCase(), HttpHeaders.of({ vary: name })];
  return (headers) => (listsToken(headers.find('vary'), token) ? headers : headers.concat(vary));
}
