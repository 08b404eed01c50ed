import { parseCookie, stringifySetCookie } from 'cookie';
import { SluiceError } from '../reactive/index.ts';

/** Cookies are `HttpOnly`, `SameSite=Lax` and for the path `/`, unless these say otherwise. */
export interface CookieOptions {
  /** In milliseconds; 0 deletes the cookie. Without it the cookie ends with the browser's session. */
  readonly maxAge?: number;
  readonly domain?: string;
  readonly path?: string;
  readonly secure?: boolean;
  readonly httpOnly?: boolean;
  readonly sameSite?: 'strict' | 'lax' | 'none';
  readonly partitioned?: boolean;
}

/** Values are percent-decoded where they can be. Of two cookies with one name, the first counts. */
export function parseCookies(header: string | undefined): ReadonlyMap<string, string> {
  return new Map(header === undefined ? [] : (Object.entries(parseCookie(header)) as [string, string][]));
}

export function setCookieLine(name: string, value: string, { maxAge, ...options }: CookieOptions = {}): string {
  const lifetime = maxAge === undefined ? {} : { maxAge: Math.ceil(maxAge / 1000) };
  // Browsers ignore SameSite=None without Secure.
  const defaults = { path: '/', httpOnly: true, sameSite: 'lax', secure: options.sameSite === 'none' } as const;
  try {
    return stringifySetCookie({ ...defaults, ...options, ...lifetime, name, value });
  } catch (cause) {
    throw new SluiceError(
      'SLUICE_INVALID_HEADER',
      `The cookie ${JSON.stringify(name)} has an invalid name or attribute`,
      { cause },
    );
  }
}
