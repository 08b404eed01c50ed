import { HttpError } from '../http/index.ts';
import { checkOptions, invalidArgument, Mono, type Single } from '../reactive/index.ts';
import type { Filter, Guard, RouterFunction, ServerRequest, ServerResponse } from '../routing/index.ts';
import { sessionOf } from '../session/index.ts';
import { checkScopes, checkText } from './options.ts';
import { continueAs, guardOf, type Principal, testPrincipal } from './principal.ts';
import { type ProviderOptions, providerOf } from './provider.ts';
import { relyingParty } from './relying-party.ts';
import { redirect, signInRoutes } from './routes.ts';
import { signInStateFor } from './sign-in-state.ts';
import { isNavigation, type Site, siteOf } from './site.ts';

/** Describes the OpenID Connect provider, and how this application is registered there. */
export interface OidcSignInOptions extends ProviderOptions {
  /** The name under which the application is registered at the provider. */
  readonly clientId: string;
  /** The application's secret at the provider. Omit the secret for a public client. */
  readonly clientSecret?: string | undefined;
  /**
   * Chooses how the secret is sent to the provider. `basic` uses HTTP Basic authentication, and `post` uses the request
   * body. The default is `basic` if the provider supports it, and otherwise `post`.
   */
  readonly clientAuthentication?: 'basic' | 'post' | undefined;
  /**
   * The URL at which browsers reach the application, including any path prefix. Register `<baseUrl>/auth/callback` at
   * the provider.
   */
  readonly baseUrl: string | URL;
  /** The scopes to request in addition to `openid`. `profile` and `email` by default. */
  readonly scopes?: readonly string[] | undefined;
  /** More scopes to request. The `required` guard answers 403 to a user who was not granted all of these scopes. */
  readonly requiredScopes?: readonly string[] | undefined;
  /**
   * The path where a browser lands after signing out. By default, the path of `<baseUrl>/`. Register this URL at the
   * provider too.
   */
  readonly signedOutPath?: string | undefined;
}

/** The routes and filters for sign-in. Put `routes`, `required` and `optional` inside the `sessions()` filter. */
export interface OidcSignIn {
  /**
   * Serves `GET /auth/login?returnTo=`, `GET /auth/callback` and `POST /auth/logout`. Do not put these routes behind
   * the `required` guard.
   */
  readonly routes: RouterFunction;
  /** Admits signed-in users. Otherwise, a browser navigation is redirected to sign-in, and other requests get 401. */
  readonly required: Guard<Principal>;
  /** Admits every request. If the user is signed in, the request has a `principal`. */
  readonly optional: Filter;
}

function askToSignIn(request: ServerRequest, site: Site): ServerResponse {
  const place = site.returnPathOf(request);
  // A redirect from the login route to itself would never end.
  if (site.local(place)?.split('?')[0] === site.login())
    throw invalidArgument('The required guard covers the login route; serve the routes of oidcSignIn outside it');
  if (isNavigation(request)) return redirect(site.login(place));
  throw new HttpError(401, `Sign in first, at ${site.login()}`, { code: 'SLUICE_SIGN_IN_REQUIRED' });
}

function notGranted(scopes: readonly string[]): HttpError {
  return new HttpError(403, `The user needs these scopes: ${scopes.join(' ')}`, { code: 'SLUICE_INSUFFICIENT_SCOPE' });
}

/**
 * Signs users in through an OpenID Connect provider, using the authorization code flow with PKCE. This function needs
 * the package `openid-client`.
 *
 * - `returnTo` must be a path on the origin of `baseUrl`, of at most 2,048 characters. Otherwise the user lands on
 *   `<baseUrl>/`.
 * - A user who posts a form while signed out also lands on `<baseUrl>/`, and the form's data is lost.
 * - A sign-in must finish within 10 minutes. A browser can have four sign-ins in progress, and a fifth replaces the
 *   oldest.
 * - The session keeps its values at sign-in, unless another user was signed in.
 * - Claims come from the ID token and the UserInfo endpoint, and the ID token takes priority. If UserInfo rejects the
 *   access token, as Microsoft Entra does with tokens for your own API, Sluice logs a warning and uses only the ID
 *   token.
 * - The claims and ID token count towards the session's `maxBytes`. Raise `maxBytes` for users with many groups (about
 *   180). Otherwise sign-in fails with 500, and the log shows the size.
 *
 * The provider's responses are limited to 1 MiB. Discovery runs on first use, and a successful result is cached until
 * the process ends.
 */
export function oidcSignIn(options: OidcSignInOptions): OidcSignIn {
  checkOptions('oidcSignIn', options, [
    'issuer',
    'clientId',
    'clientSecret',
    'clientAuthentication',
    'baseUrl',
    'scopes',
    'requiredScopes',
    'signedOutPath',
    'timeout',
    'clockTolerance',
  ]);
  const { clientId, clientSecret, clientAuthentication, signedOutPath } = options;
  if (![undefined, 'basic', 'post'].includes(clientAuthentication))
    throw invalidArgument("clientAuthentication must be 'basic' or 'post'");
  const provider = providerOf(options);
  const site = siteOf(options.baseUrl);
  const signedOutUrl = signedOutPath === undefined ? site.home : site.local(signedOutPath);
  if (signedOutUrl === undefined) throw invalidArgument('signedOutPath must be a path, such as /goodbye');
  const scopes = checkScopes('scopes', options.scopes ?? ['profile', 'email']);
  const requiredScopes = checkScopes('requiredScopes', options.requiredScopes ?? []);
  const party = relyingParty(provider, {
    clientId: checkText('clientId', clientId),
    clientSecret: clientSecret === undefined ? undefined : checkText('clientSecret', clientSecret),
    clientAuthentication,
    redirectUri: site.callback,
    scopes: [...new Set(['openid', ...scopes, ...requiredScopes])],
  });
  const signInState = signInStateFor(provider.issuer, clientId);

  function userOf(request: ServerRequest): Single<Principal | undefined> {
    const known = request.attribute(testPrincipal);
    return known ? Mono.just(known) : sessionOf(request).map((session) => signInState.signedIn(session)?.user);
  }

  return {
    routes: signInRoutes(party, signInState, site, signedOutUrl),
    required: guardOf(
      { identify: userOf, refuse: (request) => askToSignIn(request, site), scopes: requiredScopes },
      notGranted,
    ),
    optional: (request, next) =>
      userOf(request).flatMap((user) => (user ? continueAs(user, request, next) : next(request))),
  };
}
