import { Context, type ContextKey, checkOptions, Mono, type Single } from '../reactive/index.ts';
import type { Filter, Guard, ServerRequest, ServerResponse } from '../routing/index.ts';

/** The authenticated user or client of a request. */
export interface Principal {
  /** The provider's permanent identifier for the user or client. Store `subject`, not `name`. */
  readonly subject: string;
  /** The user's display name. Do not use it as an identifier, because it can change and is not unique. */
  readonly name?: string | undefined;
  /** The scopes that were granted to the token or sign-in, from `scope` or `scp`. */
  readonly scopes: readonly string[];
  /** All claims from the provider. */
  readonly claims: Readonly<Record<string, unknown>>;
}

/**
 * The key under which a guard stores the Principal. Read the Principal with `request.attribute(principal)` or
 * `context.get(principal)`.
 */
export const principal: ContextKey<Principal> = Context.key('principal');

/** Only `actAs` sets this key. Guards ignore `principal`, because the guard that set it may trust another issuer or audience. */
export const testPrincipal: ContextKey<Principal> = Context.key('testPrincipal');

export type Next = Parameters<Filter>[1];

function isText(value: unknown): value is string {
  return typeof value === 'string' && value !== '';
}

/** `granted` is a list, or one string with spaces between: providers send either. */
export function principalOf(subject: string, claims: Principal['claims'], granted: unknown): Principal {
  const name = [claims.name, claims.preferred_username].find(isText);
  const scopes = (isText(granted) ? granted.split(' ') : Array.isArray(granted) ? granted : []).filter(isText);
  return name ? { subject, name, scopes, claims } : { subject, scopes, claims };
}

function hasScopes(user: Principal, scopes: readonly string[]): boolean {
  return scopes.every((scope) => user.scopes.includes(scope));
}

export function continueAs(user: Principal, request: ServerRequest, next: Next): Single<ServerResponse> {
  return next(request.mutate().attribute(principal, user).build()).contextWrite((context) =>
    context.put(principal, user),
  );
}

/** Builds a guard from a function that identifies the user, and adds the scope check. */
export function guardOf(
  { identify: find, refuse, scopes }: Pick<Guard<Principal>, 'identify' | 'refuse' | 'scopes'>,
  notGranted: (scopes: readonly string[]) => Error,
): Guard<Principal> {
  const identify: Guard<Principal>['identify'] = (request) =>
    find(request).doOnNext((user) => {
      if (user && !hasScopes(user, scopes)) throw notGranted(scopes);
    });
  const filter: Filter = (request, next) =>
    identify(request)
      .defaultIfEmpty(undefined)
      .flatMap((user) => (user ? continueAs(user, request, next) : Mono.just(refuse(request))));
  return Object.assign(filter, { identify, refuse, scopes });
}

/**
 * For tests: authenticates every request as this user, so that the guards after this filter need no provider. The
 * guards still check scopes.
 */
export function actAs(user: Partial<Principal> = {}): Filter {
  checkOptions('actAs', user, ['subject', 'name', 'scopes', 'claims']);
  const { subject = 'test-user', scopes = [], claims } = user;
  const whole: Principal = { ...user, subject, scopes, claims: { sub: subject, ...claims } };
  return (request, next) => continueAs(whole, request.mutate().attribute(testPrincipal, whole).build(), next);
}
