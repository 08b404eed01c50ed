import { HttpHeaders } from '../http/index.ts';
import { Flux } from '../reactive/index.ts';
import type { ClientRequest, RawResponse } from './request.ts';

const REDIRECTS = new Set([301, 302, 303, 307, 308]);
/** Any other header might be a credential, such as `X-Api-Key`, so these alone go on to another origin. */
const HARMLESS = new Set(['accept', 'accept-encoding', 'accept-language', 'range', 'user-agent']);
/** What describes a body goes when the body does: Fetch's request-body-header names, and the length. */
const OF_THE_BODY = ['content-encoding', 'content-language', 'content-location', 'content-type', 'content-length'];

/** The request that a redirect asks for, unless it is none, or one that must not be followed. */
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
    : HttpHeaders.of([...request.headers].filter(([name]) => HARMLESS.has(name)));
  return {
    method: becomesGet ? 'GET' : request.method,
    origin: to.origin,
    target: to.pathname + to.search,
    headers: becomesGet ? kept.delete(...OF_THE_BODY) : kept,
    body,
  };
}
