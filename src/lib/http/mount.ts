import { Mono, SluiceError } from '../reactive/index.ts';
import type { HttpHandler, ServerHttpRequest } from './handler.ts';
import { notFound } from './http-error.ts';

function checkContextPath(path: string): string {
  if (/^(\/|(\/[\w.~!$&'()+,;=:@-]+)+)$/.test(path)) return path === '/' ? '' : path;
  throw new SluiceError(
    'SLUICE_INVALID_PATTERN',
    `The context path "${path}" must be like /shop or /shop/v2: plain segments, no final slash`,
  );
}

/** The request with `prefix` moved from its path to its context path. Costly members are getters, so they stay lazy. */
function below(whole: ServerHttpRequest, prefix: string): ServerHttpRequest {
  const { method, scheme, query, headers, logger, sentPath, proxyAddress } = whole;
  return {
    method,
    scheme,
    query,
    headers,
    logger,
    sentPath,
    proxyAddress,
    contextPath: whole.contextPath + prefix,
    path: whole.path.slice(prefix.length) || '/',
    get remoteAddress() {
      return whole.remoteAddress;
    },
    get body() {
      return whole.body;
    },
    get signal() {
      return whole.signal;
    },
    endpoints: () => whole.endpoints?.(),
    touch: () => whole.touch(),
    onReceived: (callback) => (whole.onReceived ? whole.onReceived(callback) : callback()),
  };
}

/**
 * Combines several HttpHandlers, so that they can share one port. Each key is a context path, such as `/shop`. If
 * several context paths match a request, the longest is used.
 *
 * Each handler finds its prefix in `contextPath`, and the rest in `path`.
 */
export function mount(handlers: Readonly<Record<string, HttpHandler>>): HttpHandler {
  const mounted = Object.entries(handlers)
    .map(([path, handler]) => ({ prefix: checkContextPath(path), handler }))
    .sort((a, b) => b.prefix.length - a.prefix.length);
  return (request, response) => {
    const { path } = request;
    const found = mounted.find(({ prefix }) => path.startsWith(prefix) && (path[prefix.length] ?? '/') === '/');
    return found ? found.handler(below(request, found.prefix), response) : Mono.error(notFound());
  };
}
