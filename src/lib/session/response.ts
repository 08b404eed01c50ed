import { HttpHeaders, listsToken } from '../http/index.ts';
import { type ResponseBuilder, ServerResponse } from '../routing/index.ts';
import type { CookieChange } from './request-session.ts';

export interface Cookie {
  readonly name: string;
  readonly secure: boolean;
}

type Builder = ResponseBuilder<number, unknown>;

// Proxies and CDNs obey these headers in preference to Cache-Control.
const CACHE_OVERRIDES = /^(.+-cache-control|surrogate-control|x-accel-expires)$/;

const PRIVATE = HttpHeaders.of({ 'cache-control': 'private' });
const BY_COOKIE = HttpHeaders.of({ vary: 'Cookie' });
const PRIVATE_BY_COOKIE = PRIVATE.concat(BY_COOKIE);

function uncacheable(response: ServerResponse): Builder {
  return [...response.headers]
    .filter(([name]) => CACHE_OVERRIDES.test(name))
    .reduce((builder: Builder, [name]) => builder.header(name), ServerResponse.from(response))
    .header('cache-control', 'no-store');
}

function personal(response: ServerResponse): ServerResponse {
  const { headers } = response;
  const caching = headers.get('cache-control');
  // An event stream has been given `no-cache` by default, which still lets a shared cache store it.
  const isUnset = caching === undefined || (caching === 'no-cache' && response.content?.kind === 'chunks');
  if (listsToken(headers.get('vary'), 'cookie'))
    return isUnset ? response.withHeaders(headers.concat(PRIVATE)) : response;
  return response.withHeaders(headers.concat(isUnset ? PRIVATE_BY_COOKIE : BY_COOKIE));
}

/** Adds any cookie change to the response, and keeps shared caches from serving the response to other users. */
export function withSession(response: ServerResponse, { name, secure }: Cookie, change: CookieChange): ServerResponse {
  if (change === 'keep') return personal(response);
  if (change === 'clear') return uncacheable(response).cookie(name, '', { secure, maxAge: 0 }).build();
  return uncacheable(response).cookie(name, change.id, { secure }).build();
}
