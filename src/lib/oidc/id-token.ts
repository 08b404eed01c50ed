import type { Principal } from './principal.ts';

const saysId = (kind: unknown): boolean => typeof kind === 'string' && kind.toLowerCase() === 'id';

/**
 * Whether the claims are those of an ID token, which tells a client who signed in and grants no access to an API.
 * Amazon Cognito names a token's kind in `token_use`, and Keycloak names it in `typ`.
 */
export function isIdToken(claims: Principal['claims']): boolean {
  if ('at_hash' in claims || 'c_hash' in claims || saysId(claims.token_use) || saysId(claims.typ)) return true;
  // Some providers copy the nonce into access tokens, but those tokens have scopes too.
  return 'nonce' in claims && !('scope' in claims || 'scp' in claims);
}
