import type * as Jose from 'jose';
import { HttpError } from '../http/index.ts';
import { requirePeer } from '../peers/index.ts';
import { invalidToken } from './challenge.ts';
import { discover, loadOnce } from './discovery.ts';
import { type Principal, principalOf } from './principal.ts';
import { type Provider, providerUnavailable } from './provider.ts';
import { VerifiedTokens } from './verified-tokens.ts';

/** Public-key signatures only: neither `none` nor a shared secret. */
const ALGORITHMS = 'RS256 RS384 RS512 PS256 PS384 PS512 ES256 ES384 ES512 EdDSA Ed25519'.split(' ');
const KEYS_MAX_AGE = 600_000;

const NOT_OURS = 'The token is not signed by a key of the issuer';
/** The error messages, keyed by the failing claim or by jose's error code. */
const REASONS: Readonly<Record<string, string>> = {
  iss: 'The token is from another issuer',
  exp: 'The token has expired, or has no expiry',
  nbf: 'The token is not valid yet',
  ERR_JOSE_ALG_NOT_ALLOWED: NOT_OURS,
  ERR_JWKS_NO_MATCHING_KEY: NOT_OURS,
  ERR_JWKS_MULTIPLE_MATCHING_KEYS: NOT_OURS,
  ERR_JWS_SIGNATURE_VERIFICATION_FAILED: NOT_OURS,
};

/** jose's cooldown starts only after a success. Without a cooldown after failures, each request would call a failing provider. */
function coolingDown(fetch: Provider['fetch'], cooldown: number): Provider['fetch'] {
  let failure: { readonly answer: Promise<Response>; readonly until: number } | undefined;
  return (...call) => {
    if (failure && performance.now() < failure.until) return failure.answer;
    const answer = fetch(...call);
    const remember = (): void => {
      failure = { answer, until: performance.now() + cooldown };
    };
    answer.then(({ ok }) => ok || remember(), remember);
    return answer;
  };
}

/** This allows no clock tolerance. Outside its lifetime a token gets the full verification, which applies the tolerance. */
function isInLifetime({ nbf = 0, exp = 0 }: Jose.JWTPayload): boolean {
  const now = Date.now() / 1000;
  return nbf <= Math.floor(now) && now < exp;
}

const isOrHas = (claim: unknown, value: unknown): boolean =>
  Array.isArray(claim) ? claim.includes(value) : claim === value;

/** A claim must equal `value`, or contain `value` if the claim is a list. */
export interface ExpectedClaim {
  readonly name: string;
  readonly value: unknown;
  readonly refusal: string;
}

/** Turns a token into its principal, or fails with a 401 or a 503. */
interface JwtVerifier {
  verify(token: string): Promise<Principal>;
  /** Does the same without waiting, for a token that `verify` has seen. It gives `undefined` if `verify` is needed. */
  recognize(token: string): Principal | undefined;
}

export function jwtVerifier(provider: Provider, expected: readonly ExpectedClaim[], keyCooldown: number): JwtVerifier {
  const { createRemoteJWKSet, customFetch, errors, jwksCache, jwtVerify } = requirePeer<typeof Jose>(
    'jose',
    'bearerJwt',
  );
  const verified = new VerifiedTokens();
  /** jose puts a new `jwks` here whenever it has fetched the issuer's keys. */
  const fetched: Partial<Jose.ExportedJWKSCache> = {};
  let remote: { readonly fresh: boolean } | undefined;

  const discovered = loadOnce(async () => {
    const { issuer, jwks_uri } = await discover(provider, ['jwks_uri']);
    const keys = createRemoteJWKSet(new URL(jwks_uri), {
      [customFetch]: coolingDown(provider.fetch, keyCooldown),
      [jwksCache]: fetched as Jose.JWKSCacheInput,
      cooldownDuration: keyCooldown,
      cacheMaxAge: KEYS_MAX_AGE,
    });
    remote = keys;
    const checks = { issuer, algorithms: ALGORITHMS, requiredClaims: ['exp'] };
    return { keys, checks: { ...checks, clockTolerance: provider.toleranceSeconds } };
  });

  /** A token that matches no key, or several keys, is the client's fault. Any other failure to get a key is the provider's. */
  function classifyKeyError(error: unknown): never {
    const isMiss = error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys;
    throw isMiss || error instanceof HttpError ? error : providerUnavailable("The issuer's keys are unusable", error);
  }

  async function claimsOf(token: string): Promise<Jose.JWTPayload> {
    const { keys, checks } = await discovered();
    let keySet: object | undefined;
    async function lookUp(header: Jose.JWSHeaderParameters): Promise<Jose.CryptoKey> {
      if (!keys.fresh) await keys.reload();
      keySet = fetched.jwks;
      return keys(header);
    }
    const keyFor = (header: Jose.JWSHeaderParameters): Promise<Jose.CryptoKey> =>
      lookUp(header).catch(classifyKeyError);
    try {
      const { payload } = await jwtVerify(token, keyFor, checks);
      // If the keys were fetched again meanwhile, it is not known which set has the token's key.
      if (keySet && keySet === fetched.jwks) verified.add(token, keySet);
      return payload;
    } catch (error) {
      if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
      // The token names no key, and the issuer has several, as it does while it rotates them.
      for await (const key of error) {
        try {
          return (await jwtVerify(token, key, checks)).payload;
        } catch (failure) {
          if (!(failure instanceof errors.JWSSignatureVerificationFailed)) throw failure;
        }
      }
      throw error;
    }
  }

  function refuse(error: unknown): never {
    if (!(error instanceof errors.JOSEError)) throw error;
    throw invalidToken(REASONS['claim' in error ? String(error.claim) : error.code] ?? 'The token is not a valid JWT');
  }

  function admit(claims: Jose.JWTPayload): Principal {
    const unmet = expected.find(({ name, value }) => !isOrHas(claims[name], value));
    if (unmet) throw invalidToken(unmet.refusal);
    if (typeof claims.sub !== 'string' || claims.sub === '') throw invalidToken('The token has no subject');
    return principalOf(claims.sub, claims, claims.scope ?? claims.scp);
  }

  return {
    verify: (token) => claimsOf(token).then(admit, refuse),
    recognize(token) {
      const known = fetched.jwks && remote?.fresh ? verified.find(token, fetched.jwks) : undefined;
      const claims: Jose.JWTPayload | undefined = known && JSON.parse(known);
      return claims && isInLifetime(claims) ? admit(claims) : undefined;
    },
  };
}
