import { HttpHeaders } from '../http/index.ts';
import { Flux } from '../reactive/index.ts';
import type { ClientRequest, RawResponse } from './request.ts';

const REDIRECTS = new Set([301, 302, 303, 307, 308]);
/** The only headers that follow a redirect to another origin. Any other might be a credential, such as `X-Api-Key`. */
const CROSS_ORIGIN_HEADERS = new Set(['accept', 'accept-encoding', 'accept-language', 'range', 'user-agent']);
/** The headers that are dropped with the body: Fetch's request-body-header names, and the length. */
const BODY_HEADERS = ['content-encoding', 'content-language', 'content-location', 'content-type', 'content-length'];

/** Returns the next request, or `undefined` if the response is not a redirect that is safe to follow. */
export function redirected(request: ClientRequest, { status, headers }: RawResponse): ClientRequest | undefined {
  const location = REDIRECTS.has(status) ? headers.find('location') : undefined;
  const from = request.origin + request.target;
  if (location === undefined || !URL.canParse(location, from)) return undefined;
  const to = new URL(location, from);
  const isDowngrade = to.protocol === 'http:' && from.startsWith('https:');
  if (!/^https?:$/.test(to.protocol) || isDowngrade) return undefined;

  // Browsers repeat such a POST as a GET, which succeeds and saves nothing. Only a 303 says that the POST was handled.
  if (status < 303 && request.method === 'POST') return undefined;

  const becomesGet = status === 303 && request.method !== 'HEAD';
  const body = becomesGet ? undefined : request.body;
  const isSameOrigin = to.origin === request.origin;
  // A stream may not be repeatable, and a body may hold credentials too.
  if (body instanceof Flux || (body !== undefined && !isSameOrigin)) return undefined;

  const kept = isSameOrigin
    ? request.headers
    : HttpHeaders.of([...request.headers].filter(([name]) => CROSS_ORIGIN_HEADERS.has(name)));
  return {
    method: becomesGet ? 'GET' : request.method,
    origin: to.origin,
    target: to.pathname + to.search,
    headers: becomesGet ? kept.delete(...BODY_HEADERS) : kept,
    body,
  };
}
