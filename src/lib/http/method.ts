/** Whether a request with this method is meant to change nothing. */
export function isSafeMethod(method: string): boolean {
  return method === 'GET' || method === 'HEAD' || method === 'OPTIONS';
}

const KNOWN = new Set(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']);

/**
 * The method as a metric label. Unknown methods share one label, because a client could otherwise create unlimited
 * series.
 */
export function methodLabel(method: string): string {
  return KNOWN.has(method) ? method : '_OTHER';
}
