import { generateKeyPair, randomUUID } from 'node:crypto';
import type { RequestListener } from 'node:http';
import { text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { SignJWT } from 'jose';
import Provider from 'oidc-provider';
import { createMemoryAdapter } from 'oidc-provider/lib/adapters/memory_adapter.js';
import { upstream } from './upstream.ts';

// `oidc-provider` on loopback. Its own pages load a font from another host, so these stand in for them.

const page = (title, body = '') =>
  `<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,"><title>${title}</title><h1>${title}</h1>${body}`;

const LOGIN_PAGE = page(
  'Who are you?',
  `<form method="post"><label>Name <input name="login"></label>
  <button>Sign in</button><button name="cancel" value="yes">Cancel</button></form>`,
);

const SIGN_OUT_BUTTON = '<button form="op.logoutForm" name="logout" value="yes">Yes, sign me out</button>';

const showing = (render) => (context, detail) => {
  context.type = 'html';
  context.body = render(detail);
};

export async function newKey() {
  const { privateKey } = await promisify(generateKeyPair)('rsa', { modulusLength: 2048 });
  return { privateKey, kid: randomUUID() };
}

const firstKey = newKey();

/** Anyone may sign in, with no password, and consents to all that was asked. */
async function interact(provider, request, response) {
  const { params } = await provider.interactionDetails(request, response);
  if (request.method === 'GET') return response.writeHead(200, { 'content-type': 'text/html' }).end(LOGIN_PAGE);
  const form = new URLSearchParams(await text(request));
  if (form.has('cancel')) return provider.interactionFinished(request, response, { error: 'access_denied' });
  const accountId = form.get('login');
  const grant = new provider.Grant({ accountId, clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  const result = { login: { accountId }, consent: { grantId: await grant.save() } };
  return provider.interactionFinished(request, response, result);
}

/**
 * Runs a provider until the test `t` ends. A user's subject and name are both what was typed into its form.
 * `scopes` are those that it knows besides openid, profile and email.
 */
export async function startProvider(t, options = {}) {
  const { redirectUri = 'http://127.0.0.1/auth/callback', scopes = ['read', 'write'] } = options;
  const { signedOutUri = new URL('..', redirectUri).href, offersSignOut = true, isPublic = false } = options;
  const clientId = 'sluice-test';
  const clientSecret = isPublic ? undefined : (options.clientSecret ?? randomUUID());
  let keys = [await firstKey];
  let outage: RequestListener | undefined;
  let answer: RequestListener;
  const server = await upstream(t, (request, response) => (outage ?? answer)(request, response, answer), {
    tls: options.tls,
  });
  const issuer = server.url;

  function boot() {
    const provider = new Provider(issuer, {
      // Its default, but without a warning for each test.
      adapter: createMemoryAdapter(),
      clients: [
        {
          client_id: clientId,
          ...(isPublic ? { token_endpoint_auth_method: 'none' } : { client_secret: clientSecret }),
          redirect_uris: [redirectUri],
          post_logout_redirect_uris: [signedOutUri],
          grant_types: isPublic ? ['authorization_code'] : ['authorization_code', 'client_credentials'],
        },
      ],
      jwks: { keys: keys.map(({ privateKey, kid }) => ({ ...privateKey.export({ format: 'jwk' }), kid })) },
      cookies: { keys: [randomUUID()] },
      pkce: { required: () => true },
      scopes: ['openid', ...scopes],
      claims: { openid: ['sub'], profile: ['name'], email: ['email'] },
      findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, name: sub, email: `${sub}@example.test` }) }),
      ttl: { AccessToken: 600, ClientCredentials: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
      clientBasedCORS: () => false,
      renderError: showing(({ error }) => page(`The provider refused: ${encodeURIComponent(error)}`)),
      features: {
        devInteractions: { enabled: false },
        clientCredentials: { enabled: true },
        resourceIndicators: {
          getResourceServerInfo: (_, audience) => ({ audience, scope: scopes.join(' '), accessTokenFormat: 'jwt' }),
        },
        rpInitiatedLogout: {
          enabled: offersSignOut,
          logoutSource: showing((form) => page('Sign out?', form + SIGN_OUT_BUTTON)),
          postLogoutSuccessSource: showing(() => page('Signed out')),
        },
      },
    });
    const callback = provider.callback();
    answer = (request, response) =>
      request.url.startsWith('/interaction/')
        ? interact(provider, request, response).catch((error) => response.writeHead(400).end(error.message))
        : callback(request, response);
  }
  boot();

  return {
    issuer,
    clientId,
    clientSecret,
    stop: server.stop,
    /** How often a path has been asked for. */
    calls: (path) => server.requests.filter(({ url }) => url.split('?')[0] === path).length,
    /** What each call to the token endpoint had in `Authorization`. */
    authorizations: () =>
      server.requests.filter(({ url }) => url === '/token').map(({ headers }) => headers.authorization),
    /** A JWT from the token endpoint, by the client credentials grant. `audience` is a URI. */
    async accessToken({ audience, scope = '' }) {
      const response = await fetch(`${issuer}/token`, {
        method: 'POST',
        headers: { authorization: `Basic ${btoa(`${clientId}:${clientSecret}`)}` },
        body: new URLSearchParams({ grant_type: 'client_credentials', resource: audience, scope }),
      });
      if (!response.ok) throw new Error(`The provider gave no token: ${await response.text()}`);
      return (await response.json()).access_token;
    },
    /** Signs claims that the provider itself would not, with its newest key. */
    sign: (claims, { privateKey, kid } = keys[0]) =>
      new SignJWT({ iss: issuer, sub: 'ada', exp: Math.floor(Date.now() / 1000) + 600, ...claims })
        .setProtectedHeader({ alg: 'RS256', kid })
        .sign(privateKey),
    /** Signs with a new key from now on, and returns it. */
    async rotateKeys({ keepOld = true } = {}) {
      keys = [await newKey(), ...(keepOld ? keys : [])];
      boot();
      return keys[0];
    },
    /** Until `recover`, `handler` answers in the provider's place, which is its third argument. By default it drops the connection. */
    fail(handler = (request) => request.socket.destroy()) {
      outage = handler;
    },
    recover() {
      outage = undefined;
    },
  };
}

/** Fills in the provider's form, which `page` shows or is about to, and waits until it is back at the application. */
export async function signInThrough(page, name) {
  await page.locator('input[name=login]').fill(name);
  const provider = new URL(page.url()).origin;
  await page.getByRole('button', { name: 'Sign in' }).click();
  await page.waitForURL((url) => url.origin !== provider);
}

/** Confirms on the provider's sign-out page, and waits until `page` is back at the application. */
export async function signOutThrough(page) {
  const button = page.getByRole('button', { name: 'Yes, sign me out' });
  await button.waitFor();
  const provider = new URL(page.url()).origin;
  await button.click();
  await page.waitForURL((url) => url.origin !== provider);
}
