import { type Codec, Codecs, checkLimits, DEFAULT_LIMITS, type HttpHandler, type Limits } from '../http/index.ts';
import { checkOptions, invalidArgument } from '../reactive/index.ts';
import { trustedOriginsOf } from './cross-origin.ts';
import type { ErrorHandler, Filter } from './handler.ts';
import { RouteTable, type TrailingSlash } from './matching/table.ts';
import { planRequests } from './pipeline/plan.ts';
import { RootRun } from './pipeline/root-run.ts';
import { checkTimeout, type RouterFunction, routesOf, variablesIn } from './router.ts';

/** Options that apply to every route of an application. */
export interface HttpHandlerOptions {
  /**
   * App-wide filters, which wrap every request. The first filter is the outermost. They also run for 404 and 405
   * answers, and an error reaches them as a response.
   */
  readonly filters?: readonly Filter[] | undefined;
  /** Error handlers, called in order for any error. An error that no handler answers becomes an RFC 9457 problem. */
  readonly errorHandlers?: readonly ErrorHandler[] | undefined;
  /** Codecs for more formats, or replacements for the JSON, NDJSON and event stream codecs. */
  readonly codecs?: readonly Codec[] | undefined;
  /** The body limits of routes that set none of their own. */
  readonly limits?: Partial<Limits> | undefined;
  /**
   * If a request has no response after this many milliseconds, its handler is cancelled and the client gets 503. By
   * default there is no timeout.
   */
  readonly timeout?: number | undefined;
  /**
   * What to do when a path differs from a route's path only by a trailing slash. `strict` (the default) answers 404,
   * `match` runs the route, and `redirect` answers 308.
   */
  readonly trailingSlash?: TrailingSlash | undefined;
  /**
   * By default, an endpoint sends only the fields in the schema for the response's status, and a value that does not fit
   * the schema causes a 500 response. `false` sends the handler's value unchecked.
   */
  readonly exactResponses?: boolean | undefined;
  /**
   * Other origins, such as `https://app.example.com`, whose pages may use this site's cookies to open a WebSocket, to
   * change a session, or to authenticate a request with an unsafe method.
   */
  readonly trustedOrigins?: readonly string[] | undefined;
}

/**
 * Combines routes, filters and codecs into the single function that a server calls.
 *
 * @example
 * ```ts
 * import { toHttpHandler } from 'sluice';
 * import { requestLog } from 'sluice/filters';
 * import { healthRoutes } from 'sluice/service';
 *
 * toHttpHandler(healthRoutes(), { filters: [requestLog()], timeout: 10_000 });
 * ```
 */
export function toHttpHandler(routes: RouterFunction, options: HttpHandlerOptions = {}): HttpHandler {
  checkOptions('toHttpHandler', options, [
    'filters',
    'errorHandlers',
    'codecs',
    'limits',
    'timeout',
    'trailingSlash',
    'exactResponses',
    'trustedOrigins',
  ]);
  const { filters = [], errorHandlers = [], timeout = Infinity, trailingSlash = 'strict' } = options;
  if (!['strict', 'match', 'redirect'].includes(trailingSlash))
    throw invalidArgument('trailingSlash must be strict, match or redirect');
  checkTimeout(timeout);
  if (![...filters, ...errorHandlers].every((each) => typeof each === 'function')) {
    throw invalidArgument('Filters and error handlers must be functions');
  }
  const codecs = new Codecs(options.codecs);
  const limits = { ...DEFAULT_LIMITS, ...checkLimits(options.limits ?? {}) };
  const served = routesOf(routes).map((each) => {
    const own = each.innermostFilter?.(
      options.exactResponses !== false,
      [...each.nests, each.condition].flatMap(variablesIn),
    );
    return own ? { ...each, filters: [...each.filters, own] } : each;
  });
  const table = new RouteTable(served, options.limits ?? {}, trailingSlash);
  const first = planRequests(filters, table, served);
  const application = {
    first,
    errorHandlers,
    codecs,
    limits,
    timeout,
    trustedOrigins: trustedOriginsOf(options.trustedOrigins),
  };
  return (request, response) => new RootRun(application, request, response).start();
}
