import { type ErrorFilter, SluiceError } from '../reactive/index.ts';
import type { Filter, HandlerFunction, HandlerResult } from './handler.ts';
import type { VariablesOf } from './matching/path-pattern.ts';
import { method, type Predicate, path, RequestPredicate } from './predicates.ts';
import type { ServerRequest } from './request.ts';
import type { ServerResponse } from './response.ts';
import { checkFunction, type HandlerFor, nest, RouterFunction, singleRoute } from './router.ts';
import { continuing, whenSettled } from './when-settled.ts';

/** Adds a route for one method. `Outer` are the variables of the paths around it. */
export interface MethodRoute<Outer extends string> {
  <Pattern extends string>(
    pattern: Pattern,
    handler: HandlerFor<Outer | VariablesOf<Pattern>, undefined>,
  ): RouterBuilder<Outer>;
  <Pattern extends string, Variables extends string = never>(
    pattern: Pattern,
    predicate: Predicate<Variables>,
    handler: HandlerFor<Outer | Variables | VariablesOf<Pattern>, undefined>,
  ): RouterBuilder<Outer>;
  <Variables extends string = never, Handler = undefined>(
    predicate: Predicate<Variables, Handler>,
    handler: HandlerFor<Outer | Variables, Handler>,
  ): RouterBuilder<Outer>;
  (handler: HandlerFor<Outer, undefined>): RouterBuilder<Outer>;
}

/** The routes of a nest: a router, or a function that adds them to a builder and returns it. */
type Nested<Variables extends string> =
  RouterFunction | ((builder: RouterBuilder<Variables>) => RouterBuilder<Variables> | RouterFunction);

type Wrap = (router: RouterFunction) => RouterFunction;

/**
 * Builds a RouterFunction in the style of Spring's builder. The builder is immutable, so each call returns a new
 * builder. Filters and error handlers apply to all its routes, whatever the order of the calls. The first filter is the
 * outermost, and error handlers run inside the filters.
 */
export class RouterBuilder<Outer extends string = never> {
  /**
   * Adds a GET route. Pass `(pattern, handler)`, `(pattern, predicate, handler)`, `(predicate, handler)` or only a
   * handler.
   */
  readonly GET: MethodRoute<Outer> = this.forMethod('GET');
  /** Adds a HEAD route. Without a HEAD route, the GET route answers HEAD requests. */
  readonly HEAD: MethodRoute<Outer> = this.forMethod('HEAD');
  /** Adds a POST route. It takes the same arguments as `GET`. */
  readonly POST: MethodRoute<Outer> = this.forMethod('POST');
  /** Adds a PUT route. It takes the same arguments as `GET`. */
  readonly PUT: MethodRoute<Outer> = this.forMethod('PUT');
  /** Adds a PATCH route. It takes the same arguments as `GET`. */
  readonly PATCH: MethodRoute<Outer> = this.forMethod('PATCH');
  /** Adds a DELETE route. It takes the same arguments as `GET`. */
  readonly DELETE: MethodRoute<Outer> = this.forMethod('DELETE');
  /** Adds an OPTIONS route, which replaces the automatic OPTIONS response. */
  readonly OPTIONS: MethodRoute<Outer> = this.forMethod('OPTIONS');

  /** @internal */
  constructor(
    private readonly router: RouterFunction = new RouterFunction([]),
    /** The error handlers, innermost first. */
    private readonly errorHandlers: readonly Wrap[] = [],
    private readonly filters: readonly Filter[] = [],
  ) {}

  /** Adds a route for a predicate or an endpoint. For an endpoint, the contract decides the handler's type. */
  route<Variables extends string = never, Handler = undefined>(
    predicate: Predicate<Variables, Handler>,
    handler: HandlerFor<Outer | Variables, Handler>,
  ): RouterBuilder<Outer> {
    return this.add(
      singleRoute<Outer | Variables, Handler>(predicate as Predicate<Outer | Variables, Handler>, handler),
    );
  }

  /** Adds routes that were made elsewhere, such as `resources(…)`. */
  add(router: RouterFunction): RouterBuilder<Outer> {
    return new RouterBuilder(this.router.and(router), this.errorHandlers, this.filters);
  }

  /** Adds routes under a path prefix. Their handlers can read the path variables in the prefix. */
  path<Pattern extends string>(prefix: Pattern, routes: Nested<Outer | VariablesOf<Pattern>>): RouterBuilder<Outer> {
    return this.nest(path(prefix), routes);
  }

  /** Adds routes under a shared predicate. */
  nest<Variables extends string = never>(
    predicate: Predicate<Variables>,
    routes: NoInfer<Nested<Outer | Variables>>,
  ): RouterBuilder<Outer> {
    const inner = typeof routes === 'function' ? routes(new RouterBuilder()) : routes;
    if (inner === undefined)
      throw new SluiceError(
        'SLUICE_INVALID_RESULT',
        'A builder is immutable, so the function of path or nest must return it',
      );
    return this.add(nest(predicate as Predicate<string>, inner instanceof RouterBuilder ? inner.build() : inner));
  }

  /** Wraps all routes of this builder in the filters. */
  filter(...filters: readonly Filter[]): RouterBuilder<Outer> {
    return new RouterBuilder(this.router, this.errorHandlers, [...this.filters, ...filters]);
  }

  /** Adds a filter that changes the request before the handler receives it. */
  before(change: (request: ServerRequest) => HandlerResult<ServerRequest>): RouterBuilder<Outer> {
    checkFunction('The argument of before', change);
    return this.filter((request, next) => whenSettled(change(request), next));
  }

  /** Adds a filter that changes the response. The filter does not run for an unhandled error. */
  after(change: (request: ServerRequest, response: ServerResponse) => HandlerResult): RouterBuilder<Outer> {
    checkFunction('The argument of after', change);
    return this.filter((request, next) => continuing(next(request), (response) => change(request, response)));
  }

  /**
   * Handles errors from the handlers. `only` selects the errors: it is an error class or a test function. If several
   * error handlers match, the first is used.
   */
  onError<E>(only: ErrorFilter<E>, handler: (error: E, request: ServerRequest) => HandlerResult): RouterBuilder<Outer> {
    const wrap: Wrap = (router) => router.onError(only, handler);
    return new RouterBuilder(this.router, [...this.errorHandlers, wrap], this.filters);
  }

  /** Returns the RouterFunction, which you can pass to `toHttpHandler` or combine with other routers. */
  build(): RouterFunction {
    return this.errorHandlers.reduce((router, wrap) => wrap(router), this.router).filter(...this.filters);
  }

  private forMethod(name: string): MethodRoute<Outer> {
    return (...args: unknown[]) => {
      const tests = args
        .slice(0, -1)
        .map((each) => (typeof each === 'string' ? path(each || '/') : each) as Predicate<string>);
      const [first] = tests;
      // `and` keeps only the contract of its left side, so an endpoint must come first.
      const predicate =
        first instanceof RequestPredicate && first.binding
          ? first.and(method(name))
          : tests.reduce<RequestPredicate<string>>(
              (all, each) => all.and(each),
              method(name) as RequestPredicate<string>,
            );
      return this.add(singleRoute(predicate, args.at(-1) as HandlerFunction));
    };
  }
}

/**
 * Begins a router in the style of Spring's builder: `route().GET('/books/{id}', handler).build()`.
 *
 * @example
 * ```ts
 * import { route, ServerResponse } from 'sluice';
 *
 * route()
 *   .GET('/books/{id}', (request) => ServerResponse.ok().bodyValue({ id: request.pathVariable('id') }))
 *   .build();
 * ```
 */
export function route(): RouterBuilder;
/**
 * Creates a router with one route.
 *
 * @example
 * ```ts
 * import { GET, route, ServerResponse } from 'sluice';
 *
 * route(GET('/hello/{name}'), (request) => ServerResponse.ok().bodyValue(`Hello, ${request.pathVariable('name')}`));
 * ```
 */
export function route<Variables extends string = never, Handler = undefined>(
  predicate: Predicate<Variables, Handler>,
  handler: HandlerFor<Variables, Handler>,
): RouterFunction;
export function route(...args: [] | Parameters<typeof singleRoute<string>>): RouterBuilder | RouterFunction {
  return args.length === 0 ? new RouterBuilder() : singleRoute(...args);
}
