import { checkLimits, type Limits } from '../http/index.ts';
import { type ErrorFilter, invalidArgument, Mono, SluiceError } from '../reactive/index.ts';
import type { Filter, HandlerFunction, HandlerResult } from './handler.ts';
import { type Condition, describe, leavesOf } from './matching/condition.ts';
import { type RouteTarget, targetsOf } from './matching/targets.ts';
import { type Binding, conditionOf, type Predicate, RequestPredicate } from './predicates.ts';
import type { ServerRequest } from './request.ts';
import type { ServerResponse } from './response.ts';

/**
 * One route, with the nests, filters and limits that its routers have added. Each list begins with the outermost entry.
 */
export interface Route {
  readonly nests: readonly Condition[];
  readonly condition: Condition;
  readonly filters: readonly Filter[];
  readonly limits: Partial<Limits>;
  readonly timeout?: number;
  readonly handler: HandlerFunction;
  /** Makes the filter that checks an endpoint's responses. Other routes have none. */
  readonly innermostFilter: Binding['innermostFilter'] | undefined;
  /** The name of the user's handler, before an endpoint wrapped it. */
  readonly name: string;
  readonly contract: unknown;
}

/** Describes one route in the result of `RouterFunction.describe`. */
export interface RouteDescription {
  /** The methods and paths that the route answers, including the prefixes from `nest`. Each `or` adds a target. */
  readonly targets: readonly RouteTarget[];
  /** The route's whole predicate as text, such as `/admin › GET /users && accept(text/html)`. */
  readonly predicate: string;
  /** The name of the route's handler function. */
  readonly handler: string;
  /** The route's `Contract`, if the route is an endpoint. */
  readonly contract: unknown;
}

/**
 * Replaces `never` with an impossible name, so that a handler that needs a variable does not compile on a route that
 * has none.
 */
type OrNone<Variables extends string> = [Variables] extends [never] ? '(no variables)' : Variables;

export type HandlerFor<Variables extends string, Handler> = NoInfer<
  Handler extends undefined
    ? (request: ServerRequest<OrNone<Variables>>) => HandlerResult<ServerResponse | Response>
    : Handler
>;

export function checkFunction<F>(what: string, value: F): F {
  if (typeof value === 'function') return value;
  throw invalidArgument(`${what} must be a function`);
}

export function checkTimeout(timeout: number): void {
  if (!(timeout > 0)) throw invalidArgument('timeout must be above 0');
}

export function routesOf(router: RouterFunction): readonly Route[] {
  if (router instanceof RouterFunction) return router.routes;
  throw invalidArgument('Expected a RouterFunction; make one with route(predicate, handler)');
}

/** An immutable list of routes. The first route that matches a request answers it. */
export class RouterFunction {
  /** @internal */
  constructor(/** @internal */ readonly routes: readonly Route[]) {}

  /** Returns a router with these routes, followed by the routes of `other`. */
  and(other: RouterFunction): RouterFunction {
    return new RouterFunction(this.routes.concat(routesOf(other)));
  }

  /** Returns a router with these routes, followed by one more route. */
  andRoute<Variables extends string = never, Handler = undefined>(
    predicate: Predicate<Variables, Handler>,
    handler: HandlerFor<Variables, Handler>,
  ): RouterFunction {
    return this.and(singleRoute(predicate, handler));
  }

  /** Returns a router with these routes, followed by the routes of `router` nested under the predicate. */
  andNest(predicate: Predicate<string>, router: RouterFunction): RouterFunction {
    return this.and(nest(predicate, router));
  }

  /**
   * Wraps the routes added so far in filters. The first filter in the list is the outermost. The filters of a later
   * call wrap the filters of an earlier call.
   */
  filter(...filters: readonly Filter[]): RouterFunction {
    for (const filter of filters) checkFunction('A filter', filter);
    return new RouterFunction(this.routes.map((each) => ({ ...each, filters: [...filters, ...each.filters] })));
  }

  /**
   * Handles errors from the routes added so far. `only` selects the errors: it is an error class or a test function.
   */
  onError<E>(only: ErrorFilter<E>, handler: (error: E, request: ServerRequest) => HandlerResult): RouterFunction {
    checkFunction('An error handler', handler);
    const answer = (result: HandlerResult) =>
      result instanceof Mono || result instanceof Promise ? result : Mono.just(result);
    return this.filter((request, next) =>
      next(request).onErrorResume(only, (error) => answer(handler(error, request))),
    );
  }

  /**
   * Changes the body limits of the routes added so far. If a limit is set at several levels, the setting nearest to the
   * route is used.
   */
  limits(limits: Partial<Limits>): RouterFunction {
    checkLimits(limits);
    return new RouterFunction(this.routes.map((each) => ({ ...each, limits: { ...limits, ...each.limits } })));
  }

  /**
   * Sets how many milliseconds the routes added so far have to begin their response. After that time the handler is
   * cancelled, and the client gets 503. The setting nearest to a route wins, and overrides the `timeout` of
   * `toHttpHandler`. `Infinity` removes the limit.
   */
  timeout(timeout: number): RouterFunction {
    checkTimeout(timeout);
    return new RouterFunction(this.routes.map((each) => ({ timeout, ...each })));
  }

  /** Returns the routes as plain data for tools, in the order in which they are tried. */
  describe(): RouteDescription[] {
    return this.routes.map(({ nests, condition, name, contract }) => ({
      targets: targetsOf(nests, condition),
      predicate: [...nests, condition].map((each) => describe(each)).join(' › '),
      handler: name || '<function>',
      contract,
    }));
  }

  /** Returns a text table of the routes, in the order in which they are tried. */
  toString(): string {
    const rows = this.describe();
    const width = rows.reduce((widest, { predicate }) => Math.max(widest, predicate.length), 0);
    return rows.map(({ predicate, handler }) => `${predicate.padEnd(width)}  →  ${handler}`).join('\n');
  }

  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return this.toString();
  }
}

export function singleRoute<Variables extends string = never, Handler = undefined>(
  predicate: Predicate<Variables, Handler>,
  handler: HandlerFor<Variables, Handler>,
): RouterFunction {
  const { name } = checkFunction('A handler', handler as HandlerFunction);
  const { condition, binding } =
    predicate instanceof RequestPredicate ? predicate : new RequestPredicate(conditionOf(predicate));
  const bound = binding ? binding.bind(handler) : (handler as HandlerFunction);
  const { innermostFilter, contract } = binding ?? {};
  return new RouterFunction([
    { nests: [], condition, filters: [], limits: {}, handler: bound, innermostFilter, name, contract },
  ]);
}

export function variablesIn(condition: Condition): string[] {
  return leavesOf(condition).flatMap((leaf) => (leaf.kind === 'path' ? leaf.pattern.variables : []));
}

/**
 * Puts routes under a shared predicate. A path in the predicate is a prefix, and the routes match the rest of the path.
 */
export function nest(predicate: Predicate<string>, router: RouterFunction): RouterFunction {
  const prefix = conditionOf(predicate);
  const outer = variablesIn(prefix);
  const nested = routesOf(router).map((each) => {
    const clash = [...each.nests, each.condition].flatMap(variablesIn).find((name) => outer.includes(name));
    if (clash)
      throw new SluiceError(
        'SLUICE_INVALID_PATTERN',
        `{${clash}} is named by both ${describe(prefix)} and a route under it; rename one`,
      );
    return { ...each, nests: [prefix, ...each.nests] };
  });
  return new RouterFunction(nested);
}
