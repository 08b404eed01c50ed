import { HttpError, type Limits, notAcceptable, notFound, unsupportedType } from '../../http/index.ts';
import type { HandlerFunction, HandlerResult } from '../handler.ts';
import { chain } from '../pipeline/filters.ts';
import type { ServerRequest } from '../request.ts';
import { ServerResponse } from '../response.ts';
import type { Route } from '../router.ts';
import { bothMatcher, type Condition, compile, type Leniency, leavesOf, type Matcher, Trial } from './condition.ts';
import { indexRoutes, type Lookup } from './route-index.ts';

interface CompiledRoute {
  readonly position: number;
  readonly matches: Matcher;
  readonly handle: HandlerFunction;
  readonly limits: Limits;
  readonly leaves: readonly Condition[];
  readonly methods: readonly string[];
}

const COMMON_METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'];

function compileRoute(route: Route, position: number, limits: Limits): CompiledRoute {
  const matchers = [...route.nests.map((nest) => compile(nest, true)), compile(route.condition, false)];
  const leaves = [...route.nests, route.condition].flatMap(leavesOf);
  return {
    position,
    matches: matchers.reduce(bothMatcher),
    handle: chain(route.filters, route.handler).handle,
    limits: Object.keys(route.limits).length === 0 ? limits : { ...limits, ...route.limits },
    leaves,
    methods: leaves.flatMap((leaf) => (leaf.kind === 'method' ? leaf.methods : [])),
  };
}

function typesOf(routes: readonly CompiledRoute[], kind: 'accept' | 'contentType'): string[] {
  const types = routes.flatMap(({ leaves }) => leaves.flatMap((leaf) => (leaf.kind === kind ? leaf.types : [])));
  return [...new Set(types.map(({ essence }) => essence))];
}

/** A router, made ready to serve: it finds the first route that matches, or the true reason why none does. */
export class RouteTable {
  private readonly routes: readonly CompiledRoute[];
  private readonly lookUp: (path: string) => Lookup;

  constructor(routes: readonly Route[], limits: Limits) {
    this.routes = routes.map((route, position) => compileRoute(route, position, limits));
    this.lookUp = indexRoutes(routes);
  }

  route(request: ServerRequest): HandlerResult {
    const lookup = this.lookUp(request.path);
    let trial = new Trial(request, lookup.segments, request.method, 'nothing');
    let route = this.first(lookup, trial);
    // GET serves HEAD too, unless a route that names HEAD matches, or an earlier one that takes any method.
    if (request.method === 'HEAD' && !route?.methods.includes('HEAD')) {
      const asGet = new Trial(request, lookup.segments, 'GET', 'nothing');
      const forGet = this.first(lookup, asGet);
      if (forGet && forGet.position < (route?.position ?? Infinity)) [route, trial] = [forGet, asGet];
    }
    if (route === undefined) return this.explainMiss(request, lookup);
    const { handle } = route;
    request.state.pattern = trial.pattern || undefined;
    return handle(request.withVariables(trial.captured, route.limits));
  }

  private first({ candidates }: Lookup, trial: Trial): CompiledRoute | undefined {
    for (const position of candidates) {
      const route = this.routes[position] as CompiledRoute;
      if (route.matches(trial)) return route;
      trial.rewind(0, 0, '');
    }
    return undefined;
  }

  private explainMiss(request: ServerRequest, { candidates, segments }: Lookup): ServerResponse {
    const routes = candidates.map((position) => this.routes[position] as CompiledRoute);
    const matching = (method: string, leniency: Leniency): CompiledRoute[] => {
      const methods = method === 'HEAD' ? ['HEAD', 'GET'] : [method];
      return routes.filter((route) =>
        methods.some((each) => route.matches(new Trial(request, segments, each, leniency))),
      );
    };

    const butForAccept = matching(request.method, 'accept');
    if (butForAccept.length > 0) throw notAcceptable(typesOf(butForAccept, 'accept'));
    const butForType = matching(request.method, 'media types');
    if (butForType.length > 0) throw unsupportedType(typesOf(butForType, 'contentType'));

    const known = new Set([...COMMON_METHODS, ...routes.flatMap(({ methods }) => methods)]);
    const allowed = [...known].filter((method) => matching(method, 'media types').length > 0);
    if (allowed.length === 0) throw notFound();
    const allow = [...new Set([...allowed, 'OPTIONS'])].join(', ');
    if (request.method === 'OPTIONS') return ServerResponse.noContent().header('allow', allow).build();
    throw new HttpError(405, `This path takes ${allow}`, { code: 'SLUICE_METHOD_NOT_ALLOWED', headers: { allow } });
  }
}
