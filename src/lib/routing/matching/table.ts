import {
  clientError,
  DEFAULT_LIMITS,
  type HttpError,
  type Limits,
  notAcceptable,
  notFound,
  unsupportedType,
} from '../../http/index.ts';
import type { ServerRequest } from '../request.ts';
import { ServerResponse } from '../response.ts';
import type { Route } from '../router.ts';
import {
  bothMatcher,
  type Condition,
  compile,
  type Leniency,
  leavesOf,
  MatchAttempt,
  type Matcher,
} from './condition.ts';
import { indexRoutes, type Lookup } from './route-index.ts';

export interface CompiledRoute {
  readonly position: number;
  readonly matches: Matcher;
  readonly limits: Limits;
  /** `bodyBytes`, if the route or the application has set it. */
  readonly chosenBodyBytes: number | undefined;
  readonly timeout: number | undefined;
  readonly leaves: readonly Condition[];
  readonly methods: readonly string[];
}

/** How to answer a path that differs from a route's path only by a trailing slash. */
export type TrailingSlash = 'strict' | 'match' | 'redirect';

const COMMON_METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'];

function compileRoute(route: Route, position: number, limits: Partial<Limits>): CompiledRoute {
  const matchers = [...route.nests.map((nest) => compile(nest, true)), compile(route.condition, false)];
  const leaves = [...route.nests, route.condition].flatMap(leavesOf);
  return {
    position,
    matches: matchers.reduce(bothMatcher),
    timeout: route.timeout,
    limits: { ...DEFAULT_LIMITS, ...limits, ...route.limits },
    chosenBodyBytes: route.limits.bodyBytes ?? limits.bodyBytes,
    leaves,
    methods: leaves.flatMap((leaf) => (leaf.kind === 'method' ? leaf.methods : [])),
  };
}

function typesOf(routes: readonly CompiledRoute[], kind: 'accept' | 'contentType'): string[] {
  const types = routes.flatMap(({ leaves }) => leaves.flatMap((leaf) => (leaf.kind === kind ? leaf.types : [])));
  return [...new Set(types.map(({ essence }) => essence))];
}

/** The compiled routes. The table finds the first route that matches a request, or the reason why none matches. */
export class RouteTable {
  private readonly routes: readonly CompiledRoute[];
  private readonly lookUp: (path: string) => Lookup;

  constructor(
    routes: readonly Route[],
    limits: Partial<Limits>,
    private readonly trailingSlash: TrailingSlash,
  ) {
    this.routes = routes.map((route, position) => compileRoute(route, position, limits));
    this.lookUp = indexRoutes(routes);
  }

  /** Returns the match, an automatic response such as a redirect, or the error for a 404, 405, 406 or 415. */
  match(request: ServerRequest): MatchAttempt | ServerResponse | HttpError {
    const lookup = this.lookUp(request.path);
    let attempt = new MatchAttempt(request, lookup.segments, request.method, 'nothing');
    let route = this.first(lookup, attempt);
    // A GET route answers HEAD too, unless a HEAD route matches, or an earlier route that accepts any method.
    if (request.method === 'HEAD' && !route?.methods.includes('HEAD')) {
      const asGet = new MatchAttempt(request, lookup.segments, 'GET', 'nothing');
      const forGet = this.first(lookup, asGet);
      if (forGet && forGet.position < (route?.position ?? Infinity)) [route, attempt] = [forGet, asGet];
    }
    if (route === undefined) return this.explainMiss(request, lookup);
    return attempt.succeed(route);
  }

  private first({ candidates }: Lookup, attempt: MatchAttempt): CompiledRoute | undefined {
    for (const position of candidates) {
      const route = this.routes[position] as CompiledRoute;
      if (route.matches(attempt)) return route;
      attempt.rewind(0, 0, '');
    }
    return undefined;
  }

  /** The routes that would match with this method and this leniency. */
  private matching(request: ServerRequest, lookup: Lookup, method: string, leniency: Leniency): CompiledRoute[] {
    const methods = method === 'HEAD' ? ['HEAD', 'GET'] : [method];
    return lookup.candidates
      .map((position) => this.routes[position] as CompiledRoute)
      .filter((route) =>
        methods.some((each) => route.matches(new MatchAttempt(request, lookup.segments, each, leniency))),
      );
  }

  private allowedMethods(request: ServerRequest, lookup: Lookup): string[] {
    const named = lookup.candidates.flatMap((position) => (this.routes[position] as CompiledRoute).methods);
    return [...new Set([...COMMON_METHODS, ...named])].filter(
      (method) => this.matching(request, lookup, method, 'media types').length > 0,
    );
  }

  private explainMiss(request: ServerRequest, lookup: Lookup): MatchAttempt | ServerResponse | HttpError {
    if (lookup.candidates.length === 0) return this.tryOtherSlash(request);
    const butForAccept = this.matching(request, lookup, request.method, 'accept');
    if (butForAccept.length > 0) return notAcceptable(typesOf(butForAccept, 'accept'));
    const butForType = this.matching(request, lookup, request.method, 'media types');
    if (butForType.length > 0) return unsupportedType(typesOf(butForType, 'contentType'));

    const allowed = this.allowedMethods(request, lookup);
    if (allowed.length === 0) return this.tryOtherSlash(request);
    const allow = [...new Set([...allowed, 'OPTIONS'])].join(', ');
    if (request.method === 'OPTIONS') return ServerResponse.noContent().header('allow', allow).build();
    return clientError(405, `This path takes ${allow}`, { code: 'SLUICE_METHOD_NOT_ALLOWED', headers: { allow } });
  }

  private tryOtherSlash(request: ServerRequest): MatchAttempt | ServerResponse | HttpError {
    const { contextPath, path, query } = request;
    // A browser would read a redirect to a path that begins with two slashes as a redirect to another host.
    if (this.trailingSlash === 'strict' || !/^\/[^/]/.test(path)) return notFound();
    const other = request
      .mutate()
      .path(path.endsWith('/') ? path.slice(0, -1) : `${path}/`)
      .build();
    if (this.allowedMethods(other, this.lookUp(other.path)).length === 0) return notFound();
    if (this.trailingSlash === 'match') return this.match(other);
    return ServerResponse.permanentRedirect(contextPath + other.path + (query && `?${query}`)).build();
  }
}
