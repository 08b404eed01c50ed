import { HttpError, HttpHeaders } from '../http/index.ts';
import { checkOptions, invalidArgument } from '../reactive/index.ts';
import { checking, type Filter, type ResponseChange, type ServerRequest, ServerResponse } from '../routing/index.ts';
import { memoized } from '../support/index.ts';
import { changingHeaders } from './header-change.ts';
import { varyingBy } from './vary.ts';

/** Chooses which other origins may call the service, and what their requests may contain. */
export interface CorsOptions {
  /**
   * The allowed origins: a list of origins such as `https://app.example.com`, a test function, or `'*'` for all. `'*'`
   * cannot be combined with `credentials`.
   */
  readonly origins: '*' | readonly string[] | ((origin: string) => boolean);
  /** The allowed methods. GET, HEAD, POST, PUT, PATCH and DELETE by default. */
  readonly methods?: readonly string[] | undefined;
  /** The request headers that a page may set. By default, all headers that the preflight request asks for. */
  readonly headers?: readonly string[] | undefined;
  /** The response headers that a page may read, in addition to the headers that browsers always expose. */
  readonly exposedHeaders?: readonly string[] | undefined;
  /** Lets pages send cookies. */
  readonly credentials?: boolean | undefined;
  /**
   * How long a browser may keep a preflight's answer, in milliseconds. Ten minutes by default.
   *
   * 0 or -1 disables caching.
   */
  readonly maxAge?: number | undefined;
}

const ALLOW_ORIGIN = 'access-control-allow-origin';
const ALLOW_CREDENTIALS = 'access-control-allow-credentials';

function normalize(origin: string): string {
  const url = URL.canParse(origin) ? new URL(origin) : undefined;
  if (url?.host && /^\/?$/.test(url.pathname) && !origin.includes('*')) return `${url.protocol}//${url.host}`;
  throw invalidArgument(`"${origin}" is no origin; write it like https://app.example.com, or give a function`);
}

function originTest(origins: Exclude<CorsOptions['origins'], '*'>): (origin: string) => boolean {
  // Any sandboxed page can have the origin `null`.
  if (typeof origins === 'function') return (origin) => origin !== 'null' && origins(origin) === true;
  if (!Array.isArray(origins)) throw invalidArgument("origins must be a list, a function or '*'");
  const allowed = new Set(origins.map(normalize));
  return (origin) => allowed.has(origin);
}

function refusal(what: string): HttpError {
  return new HttpError(403, `Cross-origin requests are not allowed ${what}`, {
    code: 'SLUICE_CORS_REFUSED',
    headers: { vary: 'Origin' },
  });
}

/**
 * Lets pages from other origins call the service. Put this filter in the `filters` of `toHttpHandler`, so that it also
 * runs for preflight requests and error responses.
 *
 * A preflight request for a forbidden origin or method gets 403. Other requests always run, but only allowed origins
 * can read the response.
 */
export function cors(options: CorsOptions): Filter {
  checkOptions('cors', options, ['origins', 'methods', 'headers', 'exposedHeaders', 'credentials', 'maxAge']);
  const { origins, credentials = false, maxAge = 600_000 } = options;
  const isOpen = origins === '*' || (Array.isArray(origins) && origins.includes('*'));
  if (isOpen && credentials)
    throw invalidArgument("origins '*' with credentials would let any site act as your users; list the origins");
  // The header can say -1, which is a common way to turn the browser's cache off, but cannot say Infinity.
  const maxSeconds = Math.min(Math.floor(maxAge / 1000), 2 ** 31 - 1);
  if (!(maxSeconds >= -1))
    throw invalidArgument(`maxAge must be a number of milliseconds, 0 or more, but is ${maxAge}`);
  const isAllowed = isOpen ? (): boolean => true : originTest(origins as readonly string[]);
  const methods = (options.methods ?? ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE']).map((method) =>
    method.toUpperCase(),
  );
  const grantTo = (origin: string): HttpHeaders =>
    HttpHeaders.of({
      [ALLOW_ORIGIN]: isOpen ? '*' : origin,
      [ALLOW_CREDENTIALS]: credentials ? 'true' : undefined,
    });

  const preflight = ({ headers }: ServerRequest, origin: string, method: string): ServerResponse => {
    if (!isAllowed(origin)) throw refusal('from this origin');
    if (!methods.includes(method)) throw refusal('with this method');
    return ServerResponse.noContent()
      .addHeaders(grantTo(origin))
      .addHeaders({
        'access-control-allow-methods': methods.join(', '),
        'access-control-allow-headers': options.headers?.join(', ') ?? headers.get('access-control-request-headers'),
        'access-control-max-age': maxSeconds,
        vary: 'Origin, Access-Control-Request-Method, Access-Control-Request-Headers',
      })
      .build();
  };

  const exposed = HttpHeaders.of({ 'access-control-expose-headers': options.exposedHeaders?.join(', ') });
  // A response without CORS headers needs `Vary` too, or a cache could give that response to an allowed origin.
  const varying = isOpen ? (headers: HttpHeaders): HttpHeaders => headers : varyingBy('Origin');
  const adding = (grant: HttpHeaders): ResponseChange =>
    changingHeaders((headers) => varying(headers.delete(ALLOW_ORIGIN, ALLOW_CREDENTIALS)).concat(grant));
  const granting = memoized((origin) => adding(grantTo(origin).concat(exposed)));
  const withholding = adding(HttpHeaders.of());

  return checking((request, effects) => {
    const origin = request.headers.find('origin');
    const askedMethod =
      request.method === 'OPTIONS' ? request.headers.find('access-control-request-method') : undefined;
    if (origin !== undefined && askedMethod !== undefined) return preflight(request, origin, askedMethod);
    if (isOpen) return void effects.onResponse(granting('*'));
    return void effects.onResponse(origin !== undefined && isAllowed(origin) ? granting(origin) : withholding);
  });
}
