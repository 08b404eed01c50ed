import type { ServerRequest } from '../routing/index.ts';
import { checkUrl } from './options.ts';

export const LOGIN = '/auth/login';
export const CALLBACK = '/auth/callback';
export const LOGOUT = '/auth/logout';

const LONGEST_URL = 2048;

/** The application's own URLs. They come from `baseUrl`, and never from the `Host` that a client sent. */
export interface Site {
  readonly home: string;
  readonly callback: string;
  login(returnTo?: string): string;
  /** The path to return to after sign-in. Only GET and HEAD have one, because a redirect cannot repeat a POST. */
  returnPathOf(request: ServerRequest): string | undefined;
  /** The whole URL of a path on this origin, or `undefined` for anything else. */
  local(path: string | undefined): string | undefined;
}

export function siteOf(baseUrl: string | URL): Site {
  const base = checkUrl('baseUrl', baseUrl);
  const { origin } = new URL(base);
  return {
    home: `${base}/`,
    callback: base + CALLBACK,
    login: (returnTo) => base + LOGIN + (returnTo ? `?${new URLSearchParams({ returnTo })}` : ''),
    returnPathOf({ method, contextPath, path, query }) {
      if (method !== 'GET' && method !== 'HEAD') return undefined;
      // A proxy may have removed the path prefix without reporting it in a header.
      const prefix = base.slice(origin.length);
      const place = contextPath + path;
      return (`${place}/`.startsWith(`${prefix}/`) ? place : prefix + place) + (query && `?${query}`);
    },
    local(path) {
      // The path is parsed as a browser parses it, because browsers read `/\host` and `/<tab>/host` as another host.
      if (!path?.startsWith('/') || !URL.canParse(path, origin)) return undefined;
      const { href } = new URL(path, origin);
      return href.startsWith(`${origin}/`) && href.length <= LONGEST_URL ? href : undefined;
    },
  };
}

/** Whether a person will see the answer as a page. Browsers send `Sec-Fetch-Dest` only over https and on loopback. */
export function isNavigation({ headers }: ServerRequest): boolean {
  const destination = headers.get('sec-fetch-dest');
  return destination === undefined ? /text\/html/i.test(headers.get('accept') ?? '') : destination === 'document';
}
