import { challenge, HttpError, HttpHeaders } from '../../http/index.ts';
import { Mono, SluiceError } from '../../reactive/index.ts';
import type { Guard, HandlerFunction, HandlerResult, ServerRequest, ServerResponse } from '../../routing/index.ts';
import { refuseCrossOrigin, whenSettled } from '../../routing/index.ts';
import { challengeOf, checkScheme, keywordOf, placeOf, type SecurityScheme } from '../security-scheme.ts';
import { isCaller, mayRelyOnCookie, oncePerRequest } from './look-up.ts';

/** Falsy results mean "no caller", because `token && find(token)` and `rows.length && rows[0]` can return them. */
type Nothing = undefined | null | false | '' | 0 | 0n;

type Found<Result> = Result extends Mono<infer Value> ? Awaited<Value> : Awaited<Result>;

/** One security scheme, with the function that identifies its callers. */
interface Authenticator {
  readonly scheme: SecurityScheme;
  /** The scopes that the guard checks itself. They are kept here only for the OpenAPI document. */
  readonly scopes: readonly string[];
  readonly identify: (request: ServerRequest) => unknown;
  readonly refuse: Guard<unknown>['refuse'] | undefined;
}

/** Converts a value, a promise or a Mono to a Mono. A missing result becomes `false`, so the Mono is never empty. */
function settled(result: unknown): Mono<unknown> {
  if (result instanceof Mono) return result.defaultIfEmpty(false).flatMap(settled);
  if (typeof (result as PromiseLike<unknown> | undefined)?.then !== 'function') return Mono.just(result ?? false);
  return Mono.fromPromise(async () => (await result) ?? false);
}

function checkScopes(caller: unknown, scopes: readonly string[], scheme: SecurityScheme): void {
  const granted = (caller as { scopes?: unknown }).scopes;
  if (scopes.every((scope) => Array.isArray(granted) && granted.includes(scope))) return;
  const asked = challenge('Bearer', { error: 'insufficient_scope', scope: scopes.join(' ') });
  throw new HttpError(403, `The caller needs these scopes: ${scopes.join(' ')}`, {
    code: 'SLUICE_INSUFFICIENT_SCOPE',
    headers: { 'www-authenticate': keywordOf(scheme) === 'Bearer' ? asked : undefined },
  });
}

const isRefusal = (error: unknown): boolean => error instanceof HttpError && error.status === 401;

function firstCaller([authenticator, ...later]: readonly Authenticator[], request: ServerRequest): Mono<unknown> {
  if (authenticator === undefined) return Mono.empty();
  return settled(authenticator.identify(request)).flatMap((found) =>
    isCaller(found) ? Mono.just(found) : firstCaller(later, request),
  );
}

/**
 * If `authenticator` refuses a credential with 401, tries the later authenticators that read the same header, cookie or
 * parameter. This lets an endpoint accept two kinds of bearer token.
 */
function withFallbacks(authenticator: Authenticator, later: readonly Authenticator[]): Authenticator {
  const others = later.filter(({ scheme }) => placeOf(scheme) === placeOf(authenticator.scheme));
  if (others.length === 0) return authenticator;
  const identify = (request: ServerRequest): Mono<unknown> =>
    settled(authenticator.identify(request)).onErrorResume((error) =>
      isRefusal(error) ? firstCaller(others, request).switchIfEmpty(Mono.error(error)) : Mono.error(error),
    );
  return { ...authenticator, identify };
}

function refuse(authenticators: readonly Authenticator[], request: ServerRequest): ServerResponse {
  const challenges = HttpHeaders.of({ 'www-authenticate': authenticators.map(({ scheme }) => challengeOf(scheme)) });
  const own = authenticators.at(-1)?.refuse;
  try {
    if (own) return own(request);
  } catch (error) {
    if (!(error instanceof HttpError)) throw error;
    const { status, message, code, headers } = error;
    throw new HttpError(status, message, { code, headers: headers.withDefaults(challenges) });
  }
  const places = authenticators.map(({ scheme }) => placeOf(scheme)).join(', or ');
  throw new HttpError(401, `A valid credential is needed, in ${places}`, {
    code: 'SLUICE_UNAUTHORIZED',
    headers: challenges,
  });
}

/** Says who may call an endpoint. Set it as a contract's `auth`, and the handler receives a `Caller` as `auth`. */
export class Authentication<Caller> {
  /** This field exists only for the type checker, and has no value at run time. */
  declare readonly callerType: Caller;

  /** @internal */
  constructor(
    /** @internal */ readonly authenticators: readonly Authenticator[],
    /** @internal */ readonly isOptional: boolean,
    /** @internal The scopes that `withScopes` requires of the caller. */
    readonly scopes: readonly string[],
  ) {}

  /** Also admits anonymous callers. For an anonymous caller, the handler's `auth` is `undefined`. */
  get optional(): Authentication<Caller | undefined> {
    return new Authentication(this.authenticators, true, this.scopes);
  }

  /**
   * Tries `other` when this authentication finds no caller, or refuses with 401 a credential that `other` also reads.
   * Scopes set by `withScopes` on either side apply to both.
   */
  or<Other>(other: Authentication<Other>): Authentication<Caller | Other> {
    const scopes = [...this.scopes, ...other.scopes];
    const authenticators = [
      ...this.authenticators.map((authenticator) => withFallbacks(authenticator, other.authenticators)),
      ...other.authenticators,
    ];
    return new Authentication(authenticators, this.isOptional || other.isOptional, scopes);
  }

  /** Answers 403 if any of these scopes is missing from the caller's `scopes`. */
  withScopes<Scoped extends { readonly scopes: readonly string[] } | undefined>(
    this: Authentication<Scoped>,
    ...scopes: readonly string[]
  ): Authentication<Scoped> {
    return new Authentication(this.authenticators, this.isOptional, [...this.scopes, ...scopes]);
  }

  /**
   * Returns the caller, for use in a filter. The Mono is empty for an anonymous request, and for a credential that
   * would get 401. The look-up runs once for each request, even if several filters and the endpoint need the caller.
   */
  of(request: ServerRequest): Mono<NonNullable<Caller>, undefined> {
    return Mono.defer(() => firstCaller(this.authenticators, request)).onErrorResume((error) =>
      isRefusal(error) ? Mono.empty() : Mono.error(error),
    ) as Mono<NonNullable<Caller>, undefined>;
  }

  /** @internal */
  protect(handler: (request: ServerRequest, caller: unknown) => HandlerResult): HandlerFunction {
    const { authenticators, isOptional, scopes } = this;
    const ask = (request: ServerRequest, position: number): HandlerResult => {
      const authenticator = authenticators[position];
      if (authenticator === undefined)
        return isOptional ? handler(request, undefined) : refuse(authenticators, request);
      // A promise is truthy, so it must be waited for before it can count as a caller.
      return whenSettled(authenticator.identify(request), (caller) => {
        if (!isCaller(caller)) return ask(request, position + 1);
        if (mayRelyOnCookie(authenticator.scheme, request)) refuseCrossOrigin(request);
        checkScopes(caller, scopes, authenticator.scheme);
        return handler(request, caller);
      });
    };
    return (request) => ask(request, 0);
  }
}

/** Describes a guard, such as `bearerJwt(…)`, `bearerToken(…)` or `oidcSignIn(…).required`, for a contract's `auth`. */
export function authentication<Caller>(scheme: SecurityScheme, guard: Guard<Caller>): Authentication<Caller>;
/**
 * Describes how callers are identified, for a contract's `auth`. `identify` returns the caller as a value, a promise or
 * a Mono. If it finds no caller, the request gets 401 before the body is read. `identify` may also throw an
 * `HttpError`, such as 403.
 */
export function authentication<Result>(
  scheme: SecurityScheme,
  identify: (request: ServerRequest) => Result,
): Authentication<Exclude<Found<Result>, Nothing>>;
export function authentication(
  scheme: SecurityScheme,
  given: Guard<unknown> | Authenticator['identify'],
): Authentication<unknown> {
  checkScheme(scheme);
  const {
    identify = given as Authenticator['identify'],
    refuse,
    scopes = [],
  } = Object(given) as Partial<Guard<unknown>>;
  if (typeof identify !== 'function' || identify.length > 1)
    throw new SluiceError(
      'SLUICE_INVALID_CONTRACT',
      'authentication takes a function of the request alone, and not a filter',
    );
  return new Authentication([{ scheme, scopes, identify: oncePerRequest(scheme, identify), refuse }], false, []);
}
