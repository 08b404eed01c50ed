import { parseCookie, type SetCookie, stringifySetCookie } from 'cookie';
import { checkOptions, SluiceError } from '../../reactive/index.ts';
import { HttpHeaders } from './headers.ts';

/** The attributes of a cookie. By default a cookie has `HttpOnly`, `SameSite=Lax` and the path `/`. */
export interface CookieOptions {
  /**
   * The cookie's lifetime in milliseconds. 0 deletes the cookie. By default the cookie ends with the browser's session.
   */
  readonly maxAge?: number | undefined;
  /** Sends the cookie to this domain and its subdomains. By default only the current host gets the cookie. */
  readonly domain?: string | undefined;
  /** The browser sends the cookie only for this path and the paths below it. `/` by default. */
  readonly path?: string | undefined;
  /**
   * Whether the cookie is sent only over HTTPS. By default it is, if the request came over HTTPS or the name has the
   * prefix `__Host-` or `__Secure-`.
   */
  readonly secure?: boolean | undefined;
  /** Whether the cookie is hidden from a page's scripts. `true` by default. */
  readonly httpOnly?: boolean | undefined;
  /** Whether requests from other sites carry the cookie. With `lax`, the default, only navigations carry it. */
  readonly sameSite?: 'strict' | 'lax' | 'none' | undefined;
  /** Stores the cookie separately for each site that embeds this site, as browsers require of third-party cookies. */
  readonly partitioned?: boolean | undefined;
}

/** Values are percent-decoded where possible. If two cookies have the same name, the first is used. */
export function parseCookies(header: string | undefined): ReadonlyMap<string, string> {
  return new Map(header === undefined ? [] : (Object.entries(parseCookie(header)) as [string, string][]));
}

/** A browser drops a cookie that lacks the attributes that its name's prefix requires. */
function checkPrefix(name: string, { secure, httpOnly, path = '/', domain }: CookieOptions): void {
  const problem =
    (secure === false && 'be secure') ||
    (/^__host-/i.test(name) && (path !== '/' || domain !== undefined) && 'have the path / and no domain') ||
    (/^__(host-)?http-/i.test(name) && httpOnly === false && 'be httpOnly');
  if (problem)
    throw new SluiceError(
      'SLUICE_INVALID_HEADER',
      `The cookie ${JSON.stringify(name)} must ${problem}, or have another name`,
    );
}

function setCookieLine(name: string, value: string, options: CookieOptions): string {
  const hasPrefix = /^__(secure|host|http)-/i.test(name);
  if (hasPrefix) checkPrefix(name, options);
  const { path = '/', httpOnly = true, sameSite = 'lax', domain, partitioned } = options;
  // Browsers also drop SameSite=None and Partitioned without Secure.
  const { secure = hasPrefix || sameSite === 'none' || partitioned === true } = options;
  const maxAge = options.maxAge === undefined ? undefined : Math.ceil(options.maxAge / 1000);
  try {
    return stringifySetCookie({
      name,
      value,
      path,
      httpOnly,
      sameSite,
      secure,
      domain,
      partitioned,
      maxAge,
    } as SetCookie);
  } catch (cause) {
    throw new SluiceError(
      'SLUICE_INVALID_HEADER',
      `The cookie ${JSON.stringify(name)} has an invalid name or attribute`,
      { cause },
    );
  }
}

/** Adds a cookie. A response does not know its request yet, so the default of `Secure` is left to `securedCookies`. */
export function withCookie(
  headers: HttpHeaders,
  name: string,
  value: string,
  options: CookieOptions = {},
): HttpHeaders {
  checkOptions('cookie', options, ['maxAge', 'domain', 'path', 'secure', 'httpOnly', 'sameSite', 'partitioned']);
  const line = setCookieLine(name, value, options);
  const { fields, lines, securableCookies = [] } = headers.append('set-cookie', line);
  const isDecided = options.secure !== undefined || line.includes('; Secure');
  return new HttpHeaders(fields, lines, isDecided ? securableCookies : [...securableCookies, line]);
}

/** Adds `Secure` to the cookies that left it undecided. Call it if the request came over HTTPS. */
export function securedCookies(headers: HttpHeaders): HttpHeaders {
  const { fields, securableCookies = [] } = headers;
  const isSecurable = (index: number): boolean =>
    index % 2 === 1 && fields[index - 1] === 'set-cookie' && securableCookies.includes(fields[index] as string);
  return new HttpHeaders(fields.map((field, index) => (isSecurable(index) ? `${field}; Secure` : field)));
}
