/** Whether a request is a health check or a metrics scrape. Use it to leave such requests out of logs. */
export function isProbe({ method, path }: { readonly method: string; readonly path: string }): boolean {
  return (method === 'GET' || method === 'HEAD') && (path === '/health' || path === '/ready' || path === '/metrics');
}
