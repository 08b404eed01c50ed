import { HttpError, isProbe } from '../../http/index.ts';
import { checkOptions } from '../../reactive/index.ts';
import { checking, type Filter, type RequestCheck, type ServerRequest } from '../../routing/index.ts';
import { clock } from '../../support/index.ts';
import { RouteLimit } from './route-limit.ts';
import { TimedRequest } from './timed-request.ts';
import { TurnLimit } from './turn-limit.ts';

/** Chooses the requests that `shedLoad` never refuses. */
export interface ShedLoadOptions {
  /**
   * Selects requests that are never refused or counted. By default, requests for `/health`, `/ready` and `/metrics`.
   */
  readonly skip?: ((request: ServerRequest) => boolean) | undefined;
}

/**
 * Answers 503 with `Retry-After` to requests that the service could not answer in time, so that the service can still
 * answer the other requests. The filter needs no tuning: it watches the event loop, and learns each route's usual
 * response time.
 *
 * The filter rejects requests in two cases:
 *
 * - The event loop stays busy. A burst of up to 500 ms of work is accepted. If each request costs under 1 ms, the burst
 *   may last 1.5 s.
 * - A route becomes much slower than usual, and its queue keeps growing. Only requests for that route are rejected.
 *
 * These limits apply:
 *
 * - A route that is always slow is not rejected. If a route becomes slower, some of its requests may get 503 for a
 *   short time.
 * - Slow clients, event streams, WebSockets and endless streams do not count as load.
 * - A busy event loop does not cause 503 for requests that cost under about 0.2 ms, because rejecting them would save
 *   little.
 * - Rejections get about an eighth of the event loop's time. If callers retry faster than that allows, the other
 *   requests wait and are answered late.
 */
export function shedLoad(options: ShedLoadOptions = {}): Filter {
  checkOptions('shedLoad', options, ['skip']);
  const { skip = isProbe } = options;
  // The error is created once, because a refusal must cost far less than a response.
  const overloaded = new HttpError(503, 'The service is overloaded; try again shortly', {
    code: 'SLUICE_OVERLOADED',
    headers: { 'retry-after': 1 },
  });
  const routes = new WeakMap<object, RouteLimit>();
  const turns = new TurnLimit();
  let isInTurn = false;
  const endTurn = (): void => {
    isInTurn = false;
  };

  function limitOf(route: object): RouteLimit {
    let limit = routes.get(route);
    if (limit === undefined) {
      limit = new RouteLimit();
      routes.set(route, limit);
    }
    return limit;
  }

  const atRoute: RequestCheck = (request, effects) => {
    const start = clock();
    if (!isInTurn) {
      isInTurn = true;
      setImmediate(endTurn);
      turns.beginTurn(start, performance.nodeTiming?.idleTime ?? start);
    }
    const limit = limitOf(request.match?.route as object);
    if (!turns.hasRoom(start) || (turns.affordsRefusal(start) && !limit.hasRoom(start))) throw overloaded;
    turns.count();
    const timed = new TimedRequest(limit, request, start);
    return void effects.onResponse((response) => timed.answer(response));
  };

  const onlyCheck = [atRoute];
  return checking((request, effects) => {
    if (skip(request)) return undefined;
    if (request.match) return atRoute(request, effects);
    // Each route has its own limit, so the decision waits until the route is known.
    effects.edit().routeChecks = request.routeChecks ? [...request.routeChecks, atRoute] : onlyCheck;
    return undefined;
  });
}
