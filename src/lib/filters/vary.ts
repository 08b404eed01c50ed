import { HttpHeaders, listsToken } from '../http/index.ts';

/** Gives the function that makes a response's headers tell caches that it depends on this request header. */
export function varyingBy(name: string): (headers: HttpHeaders) => HttpHeaders {
  const [token, vary] = [name.toLowerCase(), HttpHeaders.of({ vary: name })];
  return (headers) => (listsToken(headers.find('vary'), token) ? headers : headers.concat(vary));
}
