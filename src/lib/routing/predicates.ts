import { declaredMediaType, isToken } from '../http/index.ts';
import { invalidArgument, SluiceError } from '../reactive/index.ts';
import type { Filter, HandlerFunction } from './handler.ts';
import { type Condition, describe } from './matching/condition.ts';
import { parsePattern, type VariablesOf } from './matching/path-pattern.ts';
import type { ServerRequest } from './request.ts';

/** A RequestPredicate, or a plain test of the request. A test may be called more than once for a request. */
export type Predicate<Variables extends string = never, Handler = undefined> =
  RequestPredicate<Variables, Handler> | ((request: ServerRequest) => boolean);

/** The parts that an endpoint adds to a predicate. `bind` turns the endpoint's typed handler into a plain handler. */
export interface Binding {
  readonly contract: unknown;
  bind(handler: unknown): HandlerFunction;
  /**
   * Makes the filter that checks responses. `toHttpHandler` calls it once, with the `exactResponses` option and the
   * route's path variables.
   */
  innermostFilter(isExact: boolean, variables: readonly string[]): Filter | undefined;
}

export function conditionOf(predicate: Predicate<string>): Condition {
  if (predicate instanceof RequestPredicate && predicate.binding) {
    throw invalidArgument('An endpoint goes straight into route(), or before .and(); here its contract would be lost');
  }
  if (predicate instanceof RequestPredicate) return predicate.condition;
  if (typeof predicate !== 'function')
    throw invalidArgument("Expected a predicate such as GET('/path'), or a function");
  const test = (request: ServerRequest): boolean => {
    const result: unknown = predicate(request);
    // A promise is truthy, so an async guard would let everybody in.
    if (typeof (result as PromiseLike<unknown> | undefined)?.then === 'function')
      throw new SluiceError('SLUICE_INVALID_RESULT', 'A predicate cannot be asynchronous; use a filter');
    return Boolean(result);
  };
  return { kind: 'test', test, description: predicate.name || '<function>' };
}

/**
 * An immutable test of a request. `Variables` are the path variables that a match is sure to have,
 * and `Handler` is the type of handler that an endpoint asks for.
 */
export class RequestPredicate<Variables extends string = never, Handler = undefined> {
  /** This field exists only for the type checker, and has no value at run time. */
  declare readonly types: { readonly variables: Variables; readonly handler: Handler };

  /** @internal */
  constructor(
    /** @internal */ readonly condition: Condition,
    /** @internal */ readonly binding?: Binding,
  ) {}

  /** Matches if both predicates match. `other` is tested only after this predicate has matched. */
  and<Other extends string = never>(other: Predicate<Other>): RequestPredicate<Variables | Other, Handler> {
    return new RequestPredicate({ kind: 'and', left: this.condition, right: conditionOf(other) }, this.binding);
  }

  /** Matches if either predicate matches. The path variables come from the first predicate that matches. */
  or<Other extends string = never>(other: Predicate<Other>): RequestPredicate<Variables & Other> {
    return new RequestPredicate({
      kind: 'or',
      left: conditionOf(this as Predicate<string>),
      right: conditionOf(other),
    });
  }

  /** Returns a predicate that matches when this predicate does not match. */
  negate(): RequestPredicate {
    return new RequestPredicate({ kind: 'not', inner: conditionOf(this as Predicate<string>) });
  }

  /** Returns the predicate as text, such as `GET /users && accept(text/html)`. */
  toString(): string {
    return describe(this.condition);
  }
}

/**
 * Matches a path pattern, which may contain `?`, `*`, `**`, `{name}`, `{name:regex}` and `{*rest}`. In `nest`, the
 * pattern is a prefix.
 *
 * `**` or `{*rest}` is allowed once. An empty segment does not match a variable.
 *
 * `/a/`, `/a` and `/a/../a` are different paths. Needless escapes are decoded, so `request.path` is `/admin` for
 * `/%61dmin`. Other escapes stay, in upper case. `%2F` does not separate segments. Under a nest, `/` matches the prefix
 * with or without a slash. An invalid pattern throws when you declare the route. Invalid percent-encoding in a request
 * path gets 400. Two variables can be adjacent only if both have a regular expression.
 */
export function path<Pattern extends string>(pattern: Pattern): RequestPredicate<VariablesOf<Pattern>> {
  return new RequestPredicate({ kind: 'path', pattern: parsePattern(pattern) });
}

/** Matches any of these methods. */
export function method(...methods: readonly [string, ...string[]]): RequestPredicate {
  if (methods.length === 0 || !methods.every(isToken)) throw invalidArgument('method takes names such as GET');
  return new RequestPredicate({ kind: 'method', methods: methods.map((name) => name.toUpperCase()) });
}

type MethodPredicate = <Pattern extends string>(pattern: Pattern) => RequestPredicate<VariablesOf<Pattern>>;

function forMethod(name: string): MethodPredicate {
  return (pattern) => method(name).and(path(pattern));
}

/** Matches GET on a path pattern. It also matches HEAD, unless a HEAD route matches the request. */
export const GET: MethodPredicate = forMethod('GET');
/** Matches HEAD on a path pattern. */
export const HEAD: MethodPredicate = forMethod('HEAD');
/** Matches POST on a path pattern. */
export const POST: MethodPredicate = forMethod('POST');
/** Matches PUT on a path pattern. */
export const PUT: MethodPredicate = forMethod('PUT');
/** Matches PATCH on a path pattern. */
export const PATCH: MethodPredicate = forMethod('PATCH');
/** Matches DELETE on a path pattern. */
export const DELETE: MethodPredicate = forMethod('DELETE');
/** Matches OPTIONS on a path pattern. Such a route replaces the automatic OPTIONS response. */
export const OPTIONS: MethodPredicate = forMethod('OPTIONS');

function forTypes(kind: 'accept' | 'contentType', types: readonly string[]): RequestPredicate {
  if (types.length === 0) throw invalidArgument(`${kind} takes at least one media type`);
  return new RequestPredicate({ kind, types: types.map(declaredMediaType) });
}

/**
 * Matches if `Accept` allows one of these types. If only this test keeps a request from matching, the answer is 406.
 */
export function accept(...types: readonly [string, ...string[]]): RequestPredicate {
  return forTypes('accept', types);
}

/**
 * Matches if `Content-Type` fits one of these types. If only this test keeps a request from matching, the answer is
 * 415.
 */
export function contentType(...types: readonly [string, ...string[]]): RequestPredicate {
  return forTypes('contentType', types);
}

/** The exact value to match, or a test of the value. If it is omitted, any value matches. */
export type ValueTest = string | RegExp | ((value: string) => boolean);

function forValue(
  kind: string,
  name: string,
  wanted: ValueTest | undefined,
  read: (request: ServerRequest) => string | undefined,
): RequestPredicate {
  const passes = (value: string): boolean => {
    if (wanted instanceof RegExp) return value.search(wanted) >= 0;
    return typeof wanted === 'function' ? wanted(value) === true : wanted === undefined || wanted === value;
  };
  const shown = wanted === undefined ? '' : `, ${typeof wanted === 'function' ? wanted.name || '<function>' : wanted}`;
  const test = (request: ServerRequest): boolean => {
    const value = read(request);
    return value !== undefined && passes(value);
  };
  return new RequestPredicate({ kind: 'test', test, description: `${kind}(${name}${shown})` });
}

/** Matches if the request has this header. If you pass `wanted`, the header's value must match it. */
export function header(name: string, wanted?: ValueTest): RequestPredicate {
  return forValue('header', name, wanted, (request) => request.headers.get(name));
}

/** Matches if the request has this query parameter. If you pass `wanted`, the parameter's first value must match it. */
export function queryParam(name: string, wanted?: ValueTest): RequestPredicate {
  return forValue('queryParam', name, wanted, (request) => request.queryParam(name));
}

/** Matches if the request has this cookie. If you pass `wanted`, the cookie's value must match it. */
export function cookie(name: string, wanted?: ValueTest): RequestPredicate {
  return forValue('cookie', name, wanted, (request) => request.cookie(name));
}

/** Matches every request. */
export function all(): RequestPredicate {
  return new RequestPredicate({ kind: 'test', test: () => true, description: '*' });
}
