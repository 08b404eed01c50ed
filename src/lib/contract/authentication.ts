import type { Mono } from '../reactive/index.ts';
import type { Guard, ServerRequest } from '../routing/index.ts';
import type { SecurityScheme } from './security-scheme.ts';

/** One security scheme, with the function that identifies its callers. */
export interface Authenticator {
  readonly scheme: SecurityScheme;
  /** The scopes that the guard checks itself. They are kept here only for the OpenAPI document. */
  readonly scopes: readonly string[];
  /** A file that a browser shares declares only the scheme. `withLookUp` then supplies this function. */
  readonly identify?: (request: ServerRequest) => unknown;
  readonly refuse?: Guard<unknown>['refuse'] | undefined;
}

type CallerOf = (authenticators: readonly Authenticator[], request: ServerRequest) => Mono<unknown>;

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
    /** @internal The server supplies this, so that a browser loads no server code. */
    private readonly callerOf: CallerOf,
  ) {}

  /** Also admits anonymous callers. For an anonymous caller, the handler's `auth` is `undefined`. */
  get optional(): Authentication<Caller | undefined> {
    return new Authentication(this.authenticators, true, this.scopes, this.callerOf);
  }

  /**
   * Tries `other` when this authentication finds no caller, or refuses with 401 a credential that `other` also reads.
   * Scopes set by `withScopes` on either side apply to both.
   */
  or<Other>(other: Authentication<Other>): Authentication<Caller | Other> {
    const scopes = [...this.scopes, ...other.scopes];
    const authenticators = [...this.authenticators, ...other.authenticators];
    return new Authentication(authenticators, this.isOptional || other.isOptional, scopes, this.callerOf);
  }

  /** Answers 403 if any of these scopes is missing from the caller's `scopes`. */
  withScopes<Scoped extends { readonly scopes: readonly string[] } | undefined>(
    this: Authentication<Scoped>,
    ...scopes: readonly string[]
  ): Authentication<Scoped> {
    return new Authentication(this.authenticators, this.isOptional, [...this.scopes, ...scopes], this.callerOf);
  }

  /**
   * Returns the caller, for use in a filter. The Mono is empty for an anonymous request, and for a credential that
   * would get 401. The look-up runs once for each request, even if several filters and the endpoint need the caller.
   */
  of(request: ServerRequest): Mono<NonNullable<Caller>, undefined> {
    return this.callerOf(this.authenticators, request) as Mono<NonNullable<Caller>, undefined>;
  }

  /** @internal */
  with(authenticators: readonly Authenticator[]): Authentication<Caller> {
    return new Authentication(authenticators, this.isOptional, this.scopes, this.callerOf);
  }
}
