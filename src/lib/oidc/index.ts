export { type BearerJwtOptions, bearerJwt } from './bearer.ts';
export { actAs, type Principal, principal } from './principal.ts';
export { type OidcSignIn, type OidcSignInOptions, oidcSignIn } from './sign-in.ts';
