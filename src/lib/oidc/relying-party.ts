import type * as OpenId from 'openid-client';
import type { Logger } from '../logging/index.ts';
import { requirePeer } from '../peers/index.ts';
import { discover, loadOnce } from './discovery.ts';
import { signInFailure } from './failures.ts';
import { type Principal, principalOf } from './principal.ts';
import type { Provider } from './provider.ts';

/** This application's registration at the provider. */
export interface Registration {
  readonly clientId: string;
  readonly clientSecret: string | undefined;
  readonly clientAuthentication: 'basic' | 'post' | undefined;
  readonly redirectUri: string;
  readonly scopes: readonly string[];
}

/** The secrets that tie the provider's answer to the browser that asked. */
export interface Checks {
  readonly state: string;
  readonly nonce: string;
  readonly verifier: string;
}

export interface SignedIn {
  readonly user: Principal;
  /** Tells the provider whom to sign out. */
  readonly idToken: string;
}

/** Our side of the authorization code flow. */
export interface RelyingParty {
  begin(): Promise<{ readonly url: URL; readonly checks: Checks }>;
  complete(query: string, checks: Checks, logger: Logger): Promise<SignedIn>;
  /** `undefined` if the provider offers no sign-out. */
  signOutUrl(idToken: string, returnTo: string): Promise<URL | undefined>;
}

/** openid-client's Basic authentication also escapes `-`, `.` and `_`. Providers that do not decode it, such as Google, refuse that. */
function basicAuthentication(clientId: string, clientSecret: string): OpenId.ClientAuth {
  const credentials = btoa([clientId, clientSecret].map(encodeURIComponent).join(':'));
  return (_server, _client, _body, headers) => headers.set('authorization', `Basic ${credentials}`);
}

/** Some providers, such as Microsoft Entra, refuse UserInfo to a token that was issued for the application's own API. */
function withoutProfile(error: unknown, logger: Logger): object {
  const { status, cause } = Object(error) as { status?: number; cause?: { status?: number } };
  const answered = status ?? cause?.status;
  if (answered !== 401 && answered !== 403) throw error;
  logger.warn({ status: answered }, "UserInfo refused the access token, so the user has the ID token's claims alone");
  return {};
}

export function relyingParty(provider: Provider, registration: Registration): RelyingParty {
  const openId = requirePeer<typeof OpenId>('openid-client', 'oidcSignIn');
  const { clientId, clientSecret, clientAuthentication, redirectUri, scopes } = registration;

  function authentication({
    token_endpoint_auth_methods_supported: methods,
  }: OpenId.ServerMetadata): OpenId.ClientAuth {
    if (clientSecret === undefined) return openId.None();
    const offered = (methods?.includes('client_secret_basic') ?? true) ? 'basic' : 'post';
    return (clientAuthentication ?? offered) === 'basic'
      ? basicAuthentication(clientId, clientSecret)
      : openId.ClientSecretPost(clientSecret);
  }

  const configured = loadOnce(async () => {
    const server: OpenId.ServerMetadata = await discover(provider, ['authorization_endpoint', 'token_endpoint']);
    const client = { [openId.clockTolerance]: provider.toleranceSeconds };
    const config = new openId.Configuration(server, clientId, client, authentication(server));
    config[openId.customFetch] = provider.fetch;
    if (provider.issuer.startsWith('http:')) openId.allowInsecureRequests(config);
    return { server, config };
  });

  async function redeem(query: string, { state, nonce, verifier }: Checks, logger: Logger): Promise<SignedIn> {
    const { server, config } = await configured();
    const tokens = await openId.authorizationCodeGrant(config, new URL(`${redirectUri}?${query}`), {
      expectedState: state,
      expectedNonce: nonce,
      pkceCodeVerifier: verifier,
    });
    // With `expectedNonce`, openid-client has already failed if there is no ID token.
    const claims = tokens.claims() as OpenId.IDToken;
    // Many providers keep the name and address out of the ID token.
    const hasProfile = server.userinfo_endpoint && scopes.some((scope) => scope !== 'openid');
    const profile = hasProfile
      ? await openId
          .fetchUserInfo(config, tokens.access_token, claims.sub)
          .catch((error) => withoutProfile(error, logger))
      : {};
    const user = principalOf(claims.sub, { ...profile, ...claims }, tokens.scope ?? scopes);
    return { user, idToken: tokens.id_token as string };
  }

  return {
    async begin() {
      const { config } = await configured();
      const [state, nonce, verifier] = [openId.randomState(), openId.randomNonce(), openId.randomPKCECodeVerifier()];
      const url = openId.buildAuthorizationUrl(config, {
        redirect_uri: redirectUri,
        scope: scopes.join(' '),
        state,
        nonce,
        code_challenge: await openId.calculatePKCECodeChallenge(verifier),
        code_challenge_method: 'S256',
      });
      return { url, checks: { state, nonce, verifier } };
    },
    complete: (query, checks, logger) =>
      redeem(query, checks, logger).catch((error) => Promise.reject(signInFailure(error))),
    async signOutUrl(idToken, returnTo) {
      const { server, config } = await configured();
      if (!server.end_session_endpoint) return undefined;
      return openId.buildEndSessionUrl(config, { id_token_hint: idToken, post_logout_redirect_uri: returnTo });
    },
  };
}
