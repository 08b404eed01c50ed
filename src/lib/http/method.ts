/** Whether a request with this method is meant to change nothing. */
export function isSafeMethod(method: string): boolean {
  return method === 'GET' || method === 'HEAD' || method === 'OPTIONS';
}

const KNOWN = new Set(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']);

/** A client can make up methods without end, and each would be a new series. */
export function methodLabel(method: string): string {
  return KNOWN.has(method) ? method : '_OTHER';
}
