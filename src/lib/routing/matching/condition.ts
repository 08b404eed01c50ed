import { covers, isAcceptable, type MediaType, OCTET_STREAM, parseMediaType } from '../../http/index.ts';
import { LazySignal, memoized } from '../../support/index.ts';
import type { ServerRequest } from '../request.ts';
import type { Draft } from '../request-builder.ts';
import { matchPrefix, matchWhole, type PathPattern } from './path-pattern.ts';
import type { CompiledRoute } from './table.ts';

/** A predicate as data, so that the router can print it, index it and find out why it failed. */
export type Condition =
  | { readonly kind: 'method'; readonly methods: readonly string[] }
  | { readonly kind: 'path'; readonly pattern: PathPattern }
  | { readonly kind: 'accept' | 'contentType'; readonly types: readonly MediaType[] }
  | { readonly kind: 'test'; readonly test: (request: ServerRequest) => boolean; readonly description: string }
  | { readonly kind: 'and' | 'or'; readonly left: Condition; readonly right: Condition }
  | { readonly kind: 'not'; readonly inner: Condition };

/** The media type tests that an attempt skips. A route that matches only without them causes a 406 or 415. */
export type Leniency = 'nothing' | 'accept' | 'media types';

/** One attempt to match a route. The attempt that succeeds stays with the routed request, as its `match`. */
export class MatchAttempt {
  /** The matched route. It is set when the attempt succeeds. */
  route: CompiledRoute | undefined = undefined;
  /** Aborts when the route's own timeout passes. A route without a timeout uses the request's signal. */
  signal: LazySignal | undefined = undefined;
  /** How many segments the enclosing nests have consumed. */
  offset = 0;
  /** The path variables, as alternating names and values. */
  readonly captured: string[] = [];
  /** The patterns that have matched so far, joined. */
  pattern = '';

  constructor(
    readonly request: ServerRequest,
    readonly segments: readonly string[],
    readonly method: string,
    public leniency: Leniency,
  ) {}

  succeed(route: CompiledRoute): this {
    this.route = route;
    if (route.timeout !== undefined) this.signal = new LazySignal(this.request.root);
    return this;
  }

  variable(name: string): string | undefined {
    const { captured } = this;
    for (let index = 0; index < captured.length; index += 2) if (captured[index] === name) return captured[index + 1];
    return undefined;
  }

  /** The request as a route's predicates, filters and handler see it. */
  routed(): Draft<ServerRequest> {
    const request = this.request.copy();
    request.match = this;
    return request;
  }

  /** Restores the state from before a branch that failed to match. */
  rewind(offset: number, capturedLength: number, pattern: string): void {
    this.offset = offset;
    while (this.captured.length > capturedLength) this.captured.pop();
    this.pattern = pattern;
  }
}

export type Matcher = (attempt: MatchAttempt) => boolean;

function methodMatcher(methods: readonly string[]): Matcher {
  const [only] = methods;
  return methods.length === 1 ? (attempt) => attempt.method === only : (attempt) => methods.includes(attempt.method);
}

function pathMatcher(pattern: PathPattern, asPrefix: boolean): Matcher {
  const { text } = pattern;
  const after = memoized((prefix) => prefix.replace(/\/$/, '') + (text === '/' && prefix ? '' : text));
  return (attempt) => {
    if (asPrefix) {
      const offset = matchPrefix(pattern, attempt.segments, attempt.offset, attempt.captured);
      if (offset < 0) return false;
      attempt.offset = offset;
    } else if (!matchWhole(pattern, attempt.segments, attempt.offset, attempt.captured)) {
      return false;
    }
    attempt.pattern = attempt.pattern === '' ? text : after(attempt.pattern);
    return true;
  };
}

function contentTypeMatcher(types: readonly MediaType[]): Matcher {
  return (attempt) => {
    if (attempt.leniency === 'media types') return true;
    const header = attempt.request.headers.find('content-type');
    const type = header === undefined ? OCTET_STREAM : parseMediaType(header);
    if (type !== undefined) for (const range of types) if (covers(range, type)) return true;
    return false;
  };
}

function eitherMatcher(left: Matcher, right: Matcher): Matcher {
  return (attempt) => {
    const [offset, captured, pattern] = [attempt.offset, attempt.captured.length, attempt.pattern];
    if (left(attempt)) return true;
    attempt.rewind(offset, captured, pattern);
    return right(attempt);
  };
}

function notMatcher(inner: Matcher): Matcher {
  return (attempt) => {
    const [offset, captured, pattern, leniency] = [
      attempt.offset,
      attempt.captured.length,
      attempt.pattern,
      attempt.leniency,
    ];
    attempt.leniency = 'nothing';
    const matched = inner(attempt);
    attempt.leniency = leniency;
    attempt.rewind(offset, captured, pattern);
    return !matched;
  };
}

export function bothMatcher(left: Matcher, right: Matcher): Matcher {
  return (attempt) => left(attempt) && right(attempt);
}

/** Pass `asPrefix` for the condition of a nest, whose paths match a prefix and consume its segments. */
export function compile(condition: Condition, asPrefix: boolean): Matcher {
  switch (condition.kind) {
    case 'method':
      return methodMatcher(condition.methods);
    case 'path':
      return pathMatcher(condition.pattern, asPrefix);
    case 'accept':
      return (attempt) =>
        attempt.leniency !== 'nothing' ||
        condition.types.some((type) => isAcceptable(attempt.request.headers.find('accept'), type));
    case 'contentType':
      return contentTypeMatcher(condition.types);
    case 'test':
      return (attempt) => condition.test(attempt.routed());
    case 'and':
      return bothMatcher(compile(condition.left, asPrefix), compile(condition.right, asPrefix));
    case 'or':
      return eitherMatcher(compile(condition.left, asPrefix), compile(condition.right, asPrefix));
    case 'not':
      return notMatcher(compile(condition.inner, false));
  }
}

/** The simple conditions inside `and` and `or`. Negated conditions are left out. */
export function leavesOf(condition: Condition): Condition[] {
  if (condition.kind === 'and' || condition.kind === 'or')
    return [...leavesOf(condition.left), ...leavesOf(condition.right)];
  return condition.kind === 'not' ? [] : [condition];
}

export function describe(condition: Condition, nested = false): string {
  switch (condition.kind) {
    case 'method':
      return condition.methods.join('|');
    case 'path':
      return condition.pattern.text;
    case 'accept':
    case 'contentType':
      return `${condition.kind}(${condition.types.map(({ essence }) => essence).join(', ')})`;
    case 'test':
      return condition.description;
    case 'and': {
      const joint = condition.left.kind === 'method' && condition.right.kind === 'path' ? ' ' : ' && ';
      return describe(condition.left, true) + joint + describe(condition.right, true);
    }
    case 'or': {
      const text = `${describe(condition.left)} || ${describe(condition.right)}`;
      return nested ? `(${text})` : text;
    }
    case 'not':
      return `!(${describe(condition.inner)})`;
  }
}
