import { challenge, HttpError, HttpHeaders } from '../../http/index.ts';
import { Mono, SluiceError } from '../../reactive/index.ts';
import type { Guard, HandlerFunction, HandlerResult, ServerRequest, ServerResponse } from '../../routing/index.ts';
import { refuseCrossOrigin, whenSettled } from '../../routing/index.ts';
import { Authentication, type Authenticator } from '../authentication.ts';
import { challengeOf, checkScheme, keywordOf, placeOf, type SecurityScheme } from '../security-scheme.ts';
import { isCaller, mayRelyOnCookie, oncePerRequest } from './look-up.ts';

/** Falsy results mean "no caller", because `token && find(token)` and `rows.length && rows[0]` can return them. */
type Nothing = undefined | null | false | '' | 0 | 0n;

type Found<Result> = Result extends Mono<infer Value> ? Awaited<Value> : Awaited<Result>;

type Supplied = Authenticator & Required<Pick<Authenticator, 'identify'>>;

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

function firstCaller([authenticator, ...later]: readonly Supplied[], request: ServerRequest): Mono<unknown> {
  if (authenticator === undefined) return Mono.empty();
  return settled(authenticator.identify(request)).flatMap((found) =>
    isCaller(found) ? Mono.just(found) : firstCaller(later, request),
  );
}

/**
 * If `authenticator` refuses a credential with 401, tries the later authenticators that read the same header, cookie or
 * parameter. This lets an endpoint accept two kinds of bearer token.
 */
function withFallbacks(authenticator: Supplied, later: readonly Supplied[]): Supplied {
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

/** Throws if a look-up is missing. `user` names the code that needs it. */
function supplied(authenticators: readonly Authenticator[], user: unknown): Supplied[] {
  const missing = authenticators.find(({ identify }) => identify === undefined);
  if (missing)
    throw new SluiceError(
      'SLUICE_INVALID_CONTRACT',
      `${user} has no look-up for ${placeOf(missing.scheme)}. Supply one with withLookUp(endpoints, authentication, lookUp)`,
    );
  const [first, ...rest] = authenticators as readonly Supplied[];
  if (first === undefined) return [];
  const later = supplied(rest, user);
  return [withFallbacks(first, later), ...later];
}

function callerOf(authenticators: readonly Authenticator[], request: ServerRequest): Mono<unknown> {
  return Mono.defer(() => firstCaller(supplied(authenticators, 'This authentication'), request)).onErrorResume(
    (error) => (isRefusal(error) ? Mono.empty() : Mono.error(error)),
  );
}

/** Runs `handler` only for the callers that `auth` admits. */
export function protect(
  endpoint: unknown,
  auth: Authentication<unknown>,
  handler: (request: ServerRequest, caller: unknown) => HandlerResult,
): HandlerFunction {
  const [authenticators, { isOptional, scopes }] = [supplied(auth.authenticators, `The endpoint ${endpoint}`), auth];
  const ask = (request: ServerRequest, position: number): HandlerResult => {
    const authenticator = authenticators[position];
    if (authenticator === undefined) return isOptional ? handler(request, undefined) : refuse(authenticators, request);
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

/** A guard, or a function that finds the caller of a request. */
export type LookUp<Caller> =
  | Pick<Guard<Caller>, 'identify' | 'refuse' | 'scopes'>
  | ((request: ServerRequest) => Caller | Nothing | PromiseLike<Caller | Nothing> | Mono<Caller | Nothing, undefined>);

export function authenticatorOf(scheme: SecurityScheme, given: unknown): Authenticator {
  const { identify = given, refuse, scopes = [] } = Object(given) as Partial<Guard<unknown>>;
  if (typeof identify !== 'function' || identify.length > 1)
    throw new SluiceError(
      'SLUICE_INVALID_CONTRACT',
      'authentication takes a function of the request alone, and not a filter',
    );
  return { scheme, scopes, identify: oncePerRequest(scheme, identify as Supplied['identify']), refuse };
}

/**
 * Declares only where callers send their credential, for a file of contracts that a browser shares. The server adds
 * the look-up with `withLookUp`.
 */
export function authentication<Caller = unknown>(scheme: SecurityScheme): Authentication<Caller>;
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
export function authentication(scheme: SecurityScheme, ...given: readonly unknown[]): Authentication<unknown> {
  checkScheme(scheme);
  return new Authentication(
    [given.length === 0 ? { scheme, scopes: [] } : authenticatorOf(scheme, given[0])],
    false,
    [],
    callerOf,
  );
}
