import { EVENT_STREAM, HttpError, isProbe } from '../../http/index.ts';
import { Mono } from '../../reactive/index.ts';
import { type Filter, type ServerRequest, ServerResponse } from '../../routing/index.ts';
import { RouteLimit } from './route-limit.ts';
import { TurnLimit } from './turn-limit.ts';

/** Which requests `shedLoad` leaves alone. */
export interface ShedLoadOptions {
  /** Requests that are never refused, and not counted. By default those for `/health`, `/ready` and `/metrics`. */
  readonly skip?: ((request: ServerRequest) => boolean) | undefined;
}

const clock = (): number => process.uptime() * 1000;

/** Calls `onBegun` when a streamed body has its first element. How long it then stays open is not a matter of load. */
function watchingStream(response: ServerResponse, onBegun: () => void): ServerResponse {
  const { status, headers, content } = response;
  if (content?.kind !== 'stream' || content.given instanceof Mono) return response;
  return new ServerResponse(status, headers, { ...content, values: content.values.doOnNext(onBegun) });
}

/** These wait for something to happen, and not for work to be done. */
function isFeed({ content, headers }: ServerResponse): boolean {
  return (
    content?.kind === 'socket' ||
    (content?.kind === 'stream' && headers.find('content-type')?.startsWith(EVENT_STREAM) === true)
  );
}

/**
 * Refuses, with 503 and `Retry-After`, the requests that the service could not answer in good time, so that it goes on
 * answering the rest. It needs no tuning: it watches the event loop, and learns each route's usual time.
 */
export function shedLoad({ skip = isProbe }: ShedLoadOptions = {}): Filter {
  // Made once, since a refusal must cost far less than an answer.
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

  const aroundRoute: Filter = (request, next) => {
    const start = clock();
    if (!isInTurn) {
      isInTurn = true;
      setImmediate(endTurn);
      turns.beginTurn(start, performance.nodeTiming?.idleTime ?? start);
    }
    const limit = limitOf(request.state.route as object);
    if (!turns.hasRoom(start) || !limit.admit(start)) throw overloaded;
    turns.count();

    const crowd = limit.inFlight;
    let releasedAt: number | undefined;
    let isTimed = true;
    const release = (): void => {
      if (releasedAt !== undefined) return;
      releasedAt = clock();
      limit.release(releasedAt);
    };
    request.onFinished(({ status, completed }) => {
      // A stream that began and was never finished is a feed too.
      if (releasedAt !== undefined && !completed) return;
      release();
      const end = releasedAt as number;
      if (isTimed) limit.record(end, end - start, crowd, status !== undefined && status < 400);
    });
    return next(request).map((response) => {
      if (!isFeed(response)) return watchingStream(response, release);
      isTimed = false;
      release();
      return response;
    });
  };

  return (request, next) => {
    if (skip(request)) return next(request);
    if (request.state.route) return aroundRoute(request, next);
    // Each route has its own limit, so the decision waits until the route is known.
    request.state.routeFilter = aroundRoute;
    return next(request);
  };
}
