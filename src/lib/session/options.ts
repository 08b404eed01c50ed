import { refuseProcessMemory } from '../cluster/index.ts';
import { isToken } from '../http/index.ts';
import { checkOptions, invalidArgument } from '../reactive/index.ts';
import { trustedOriginsOf } from '../routing/index.ts';
import { checkPositive } from '../support/index.ts';
import { memoryStore } from './memory-store.ts';
import type { SessionStore } from './store.ts';

/** Where sessions are kept, for how long, and under which cookie. */
export interface SessionOptions {
  /** Where sessions are stored. By default, the filter creates its own `memoryStore()`. */
  readonly store?: SessionStore | undefined;
  /** The name of the session cookie. The default is `session`, or `__Host-session` if the cookie is secure. */
  readonly cookieName?: string | undefined;
  /**
   * Whether the cookie has the `Secure` attribute. By default, the cookie is secure if the request's scheme or its
   * `X-Forwarded-Proto` is https.
   */
  readonly secure?: boolean | undefined;
  /** A session ends when no request has loaded it for this many milliseconds. 30 minutes by default. */
  readonly idleTimeout?: number | undefined;
  /** A session ends this many milliseconds after it got its id, even if it is in use. 12 hours by default. */
  readonly maxAge?: number | undefined;
  /** The maximum size in bytes of a session's names and values, as JSON. 16 KiB by default. */
  readonly maxBytes?: number | undefined;
  /** Other origins, such as `https://app.example.com`, whose pages may use the session in unsafe requests. */
  readonly trustedOrigins?: readonly string[] | undefined;
}

export interface Settings {
  readonly store: SessionStore;
  readonly cookieName: string | undefined;
  readonly secure: boolean | undefined;
  readonly idleTimeout: number;
  readonly maxAge: number;
  readonly maxBytes: number;
  readonly trustedOrigins: ReadonlySet<string>;
}

export function settingsOf(options: SessionOptions): Settings {
  checkOptions('sessions', options, [
    'store',
    'cookieName',
    'secure',
    'idleTimeout',
    'maxAge',
    'maxBytes',
    'trustedOrigins',
  ]);
  if (!options.store) refuseProcessMemory('sessions', 'redisStore');
  const { cookieName, secure, trustedOrigins = [] } = options;
  if (cookieName !== undefined && !isToken(cookieName))
    throw invalidArgument('cookieName must be a token, such as shop-session');
  const mustBeSecure = /^__(host|secure)-/i.test(cookieName ?? '');
  if (mustBeSecure && secure === false)
    throw invalidArgument(`Browsers drop a cookie named ${cookieName} unless it is secure; leave out secure: false`);
  return {
    store: options.store ?? memoryStore(),
    cookieName,
    secure: mustBeSecure || secure,
    idleTimeout: checkPositive('idleTimeout', options.idleTimeout ?? 30 * 60_000),
    maxAge: checkPositive('maxAge', options.maxAge ?? 12 * 3_600_000),
    maxBytes: checkPositive('maxBytes', options.maxBytes ?? 16 * 1024),
    trustedOrigins: trustedOriginsOf(trustedOrigins),
  };
}
