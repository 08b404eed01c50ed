import type { RequestHead } from './contract.ts';

/** Whether a request is a health check or a scrape, which logs do better without. */
export function isProbe({ method, path }: Pick<RequestHead, 'method' | 'path'>): boolean {
  return (method === 'GET' || method === 'HEAD') && (path === '/health' || path === '/ready' || path === '/metrics');
}
