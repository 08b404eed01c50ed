import { HttpError } from '../../http/index.ts';
// Builds the chain of steps at start-up: the app-wide filters, the route table, a route's filters and its handler.
import type { Filter } from '../handler.ts';
import type { MatchAttempt } from '../matching/condition.ts';
import type { CompiledRoute, RouteTable } from '../matching/table.ts';
import type { ServerRequest } from '../request.ts';
import { ServerResponse } from '../response.ts';
import type { Route } from '../router.ts';
import { checkingStep, checkOf, type RequestCheck } from './checks.ts';
import { ErrorBoundary } from './error-boundary.ts';
import { nextInto } from './next.ts';
import type { Step } from './step.ts';
import { Timeout } from './timeout.ts';

function filterStep(filter: Filter, inner: Step, isAppWide: boolean): Step {
  const next = nextInto(inner);
  const handler = (request: ServerRequest): ReturnType<Filter> => filter(request, next);
  return (request, then, run) => run.call(handler, request, isAppWide ? new ErrorBoundary(request, then, run) : then);
}

/** Wraps a step in filters. The first filter is the outermost. Neighbouring checks share one step. */
function chain(filters: readonly Filter[], last: Step, isAppWide: boolean): Step {
  const [filter] = filters;
  if (filter === undefined) return last;
  const end = filters.findIndex((each) => checkOf(each) === undefined);
  if (end === 0) return filterStep(filter, chain(filters.slice(1), last, isAppWide), isAppWide);
  const checks = filters.slice(0, end < 0 ? undefined : end).map((each) => checkOf(each) as RequestCheck);
  return checkingStep(checks, chain(filters.slice(checks.length), last, isAppWide), isAppWide);
}

function routingStep(table: RouteTable, routes: readonly Route[]): Step {
  const steps = routes.map(({ filters, handler }) =>
    chain(filters, (request, then, run) => run.call(handler, request, then), false),
  );
  return (request, then, run) => {
    let match: MatchAttempt | ServerResponse | HttpError;
    try {
      match = table.match(request);
    } catch (error) {
      return new ErrorBoundary(request, then, run).fail(error);
    }
    if (match instanceof HttpError) return new ErrorBoundary(request, then, run).fail(match);
    if (match instanceof ServerResponse) return then.respond(match);
    const { root, routeChecks } = request;
    const { position, timeout } = match.route as CompiledRoute;
    const [routed, step] = [match.routed(), steps[position] as Step];
    root.noteMatch(match);
    (routeChecks ? checkingStep(routeChecks, step, false) : step)(routed, new ErrorBoundary(routed, then, run), run);
    // A route that has answered at once needs no timer.
    if (timeout !== undefined && run.wait?.request.match === match)
      run.setRouteTimeout(new Timeout(root, timeout, match));
  };
}

export function planRequests(filters: readonly Filter[], table: RouteTable, routes: readonly Route[]): Step {
  return chain(filters, routingStep(table, routes), true);
}
