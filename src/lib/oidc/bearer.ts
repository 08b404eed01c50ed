import { checkOptions, invalidArgument, Mono } from '../reactive/index.ts';
import type { Guard, ServerRequest } from '../routing/index.ts';
import { insufficientScope, invalidToken, malformedAuthorization, missingToken } from './challenge.ts';
import { isIdToken } from './id-token.ts';
import { checkMillis, checkScopes, checkText } from './options.ts';
import { guardOf, type Principal, testPrincipal } from './principal.ts';
import { type ProviderOptions, providerOf } from './provider.ts';
import { type ExpectedClaim, jwtVerifier } from './verifier.ts';

/** Which tokens `bearerJwt` accepts. */
export interface BearerJwtOptions extends ProviderOptions {
  /** The name of this API at the provider. A token's `aud` claim must contain this name. */
  readonly audience: string;
  /** The claim to read the audience from, instead of `aud`. For Amazon Cognito's access tokens, use `client_id`. */
  readonly audienceClaim?: string | undefined;
  /**
   * Claims that a token must have with these values, such as `{ token_use: 'access' }`. If the token's claim is a list,
   * the list must contain the value.
   */
  readonly requiredClaims?: Readonly<Record<string, string | number | boolean>> | undefined;
  /** The scopes that a token must have. A request whose token lacks any of them gets 403. */
  readonly requiredScopes?: readonly string[] | undefined;
  /**
   * Accepts ID tokens too, for a provider that sends them to APIs. By default, an ID token gets 401.
   *
   * An ID token is recognised by `at_hash`, `c_hash`, `token_use: 'id'`, `typ: 'ID'`, or a `nonce` without scopes.
   */
  readonly acceptIdTokens?: boolean | undefined;
  /**
   * For this many milliseconds after the issuer's keys were fetched, a token with an unknown key is refused without
   * fetching the keys again. 5,000 by default.
   */
  readonly keyCooldown?: number | undefined;
}

const SCHEME = /^\s*bearer([ \t]+|$)/i;

function checkSyntax(token: string): string {
  if (!/^[\w.~+/-]+=*$/.test(token)) throw malformedAuthorization();
  return token;
}

function expectedClaims({ audience, audienceClaim = 'aud', requiredClaims = {} }: BearerJwtOptions): ExpectedClaim[] {
  const required = Object.entries(requiredClaims);
  const isValue = (value: unknown): boolean => value !== '' && ['string', 'number', 'boolean'].includes(typeof value);
  const isRecord = typeof requiredClaims === 'object' && !Array.isArray(requiredClaims);
  if (!isRecord || !required.every(([name, value]) => /^[ !#-[\]-~]+$/.test(name) && isValue(value)))
    throw invalidArgument("requiredClaims must give a value for each claim, as in { token_use: 'access' }");
  return [
    {
      name: checkText('audienceClaim', audienceClaim),
      value: checkText('audience', audience),
      refusal: 'The token is meant for another audience',
    },
    ...required.map(([name, value]) => ({ name, value, refusal: `The token does not have the required ${name}` })),
  ];
}

/**
 * Admits a request only if it has a JWT that the issuer signed for this audience. This function needs the package
 * `jose`.
 *
 * A token with an unknown key triggers a new fetch, at most once per `keyCooldown` (5,000 ms by default). Each guard
 * remembers up to 8 MiB of tokens whose signatures it has checked, and still checks their expiry and key on every
 * request.
 *
 * The provider's responses are limited to 1 MiB. Discovery runs on first use, and a successful result is cached until
 * the process ends.
 *
 * @example
 * ```ts
 * import { authentication } from 'sluice/contract';
 * import { bearerJwt } from 'sluice/oidc';
 *
 * authentication({ type: 'http', scheme: 'bearer' }, bearerJwt({ issuer: 'https://id.example.com', audience: 'shop' }));
 * ```
 */
export function bearerJwt(options: BearerJwtOptions): Guard<Principal> {
  checkOptions('bearerJwt', options, [
    'issuer',
    'audience',
    'audienceClaim',
    'requiredClaims',
    'requiredScopes',
    'acceptIdTokens',
    'keyCooldown',
    'timeout',
    'clockTolerance',
  ]);
  const scopes = checkScopes('requiredScopes', options.requiredScopes ?? []);
  const { verify, recognize } = jwtVerifier(
    providerOf(options),
    expectedClaims(options),
    checkMillis('keyCooldown', options.keyCooldown ?? 5000),
  );

  function refuseIdToken(user: Principal): Principal {
    if (options.acceptIdTokens !== true && isIdToken(user.claims))
      throw invalidToken('The token is an ID token; send an access token');
    return user;
  }

  function authenticate(token: string): Principal | Promise<Principal> {
    const user = recognize(token);
    return user ? refuseIdToken(user) : verify(checkSyntax(token)).then(refuseIdToken);
  }

  const identify = (request: ServerRequest): Mono<Principal> => {
    const known = request.attribute(testPrincipal);
    if (known) return Mono.just(known);
    const header = request.headers.get('authorization') ?? '';
    const scheme = SCHEME.exec(header)?.[0];
    if (scheme === undefined) return Mono.empty();
    return Mono.fromCallable(() => authenticate(header.slice(scheme.length).trimEnd()));
  };
  const refuse = (): never => {
    throw missingToken();
  };
  return guardOf({ identify, refuse, scopes }, insufficientScope);
}
