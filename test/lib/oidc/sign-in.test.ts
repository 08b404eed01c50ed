import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect } from 'node:util';
import { detectBlocking } from '../../../src/lib/blocking/index.ts';
import { actAs, bearerJwt, oidcSignIn } from '../../../src/lib/oidc/index.ts';
import { startApplication } from './application.ts';

/** A client with cookies, which takes one step at a time. */
function visitor({ baseUrl }, cookies = new Map()) {
  async function send(url, { headers = {}, ...init } = {}) {
    const cookie = [...cookies].map((pair) => pair.join('=')).join('; ');
    const target = String(url).startsWith('/') ? baseUrl + url : url;
    const response = await fetch(target, { ...init, headers: { ...headers, cookie }, redirect: 'manual' });
    for (const line of response.headers.getSetCookie()) cookies.set(...line.match(/^(.*?)=([^;]*)/).slice(1));
    const body = await response.text();
    const location = response.headers.has('location') && new URL(response.headers.get('location'), target).href;
    const json = /json/.test(response.headers.get('content-type')) ? JSON.parse(body) : undefined;
    return { status: response.status, headers: response.headers, location, json };
  }
  const begin = async (returnTo = '/') => (await send(`/auth/login?${new URLSearchParams({ returnTo })}`)).location;
  /** Goes through the provider, and gives the callback's URL without opening it. */
  async function authorize(url, form = { login: 'Ada' }) {
    if (url.startsWith(`${baseUrl}/`)) return url;
    const init = url.includes('/interaction/') ? { method: 'POST', body: new URLSearchParams(form) } : {};
    return authorize((await send(url, init)).location, form);
  }
  return {
    cookies,
    send,
    begin,
    authorize,
    signIn: async (returnTo, form) => send(await authorize(await begin(returnTo), form)),
    signOut: () => send('/auth/logout', { method: 'POST', headers: { origin: new URL(baseUrl).origin } }),
  };
}

async function start(t, options) {
  const app = await startApplication(t, options);
  return { ...app, user: visitor(app) };
}

const outline = ({ status, json }) => `${status} ${json?.code}`;

test('signing in uses PKCE, state and nonce, changes the session id and keeps its values', async (t) => {
  const { user, baseUrl } = await start(t);
  await user.send('/visits');
  const url = await user.begin('/me?a=%26#top');
  const asked = Object.fromEntries(new URL(url).searchParams);
  assert.deepEqual([asked.code_challenge_method, asked.scope], ['S256', 'openid profile email']);
  const before = new Map(user.cookies);
  const back = await user.send(await user.authorize(url));
  assert.deepEqual([back.status, back.location], [303, `${baseUrl}/me?a=%26#top`]);
  assert.match(back.headers.get('cache-control'), /no-store/);
  const { subject, name, scopes, claims } = (await user.send('/me')).json;
  assert.deepEqual([subject, name, scopes], ['Ada', 'Ada', ['openid', 'profile', 'email']]);
  assert.deepEqual([claims.email, claims.nonce], ['Ada@example.test', asked.nonce]);
  assert.equal((await user.send('/visits')).json, 2);
  assert.equal((await visitor({ baseUrl }, before).send('/me')).status, 401);
});

test('a public client signs in below a prefix, and neither guard blocks the event loop', async (t) => {
  const { user, baseUrl, provider, deploy } = await start(t, { prefix: '/shop', provider: { isPublic: true } });
  const token = await provider.sign({ aud: 'shop' });
  const detector = detectBlocking({ stallThreshold: Infinity });
  t.after(() => detector.dispose());
  const { location } = await user.send('/me?a=1', { headers: { accept: 'text/html' } });
  const back = await user.send(await user.authorize((await user.send(location)).location));
  assert.equal(back.location, `${baseUrl}/me?a=1`);
  deploy({ filters: [bearerJwt({ issuer: provider.issuer, audience: 'shop' })] });
  // Each guard makes its own check, and the handler sees the user of the inner one.
  assert.equal((await user.send('/me')).status, 401);
  assert.equal((await user.send('/me', { headers: { authorization: `Bearer ${token}` } })).json.subject, 'Ada');
});

test('a navigation is sent to sign in and others get 401, with no session or call to the provider', async (t) => {
  const { user, baseUrl, provider } = await start(t);
  const page = { 'sec-fetch-dest': 'document' };
  assert.equal(
    (await user.send('/me?a=1', { headers: page })).location,
    `${baseUrl}/auth/login?returnTo=%2Fme%3Fa%3D1`,
  );
  assert.equal((await user.send('/me', { method: 'POST', headers: page })).location, `${baseUrl}/auth/login`);
  for (const headers of [{}, { accept: 'application/json' }, { accept: 'text/html', 'sec-fetch-dest': 'empty' }])
    assert.equal(outline(await user.send('/me', { headers })), '401 SLUICE_SIGN_IN_REQUIRED');
  assert.deepEqual([user.cookies.size, provider.calls('/.well-known/openid-configuration')], [0, 0]);
});

test('returnTo never leads to another origin', async (t) => {
  const { user, baseUrl } = await start(t);
  const elsewhere = ['//', '/\\', '/\t/', '/\n/', '\\\\', ' //', 'https://', 'https:', '@', '.', `${baseUrl}@`];
  for (const returnTo of [...elsewhere.map((lead) => `${lead}other.invalid`), 'javascript:0', '//', '/a'.repeat(1100)])
    assert.equal((await user.signIn(returnTo)).location, `${baseUrl}/`, JSON.stringify(returnTo));
  for (const returnTo of ['/.//other.invalid', '/a/..//other.invalid', '/%2Fother.invalid', '/é\r\nx: y'])
    assert.equal(new URL((await user.signIn(returnTo)).location).origin, baseUrl);
});

test('a callback counts once, in the browser that began it, for ten minutes', async (t) => {
  const { user, baseUrl } = await start(t);
  const callback = await user.authorize(await user.begin());
  const other = visitor({ baseUrl });
  const withOthersState = new URL(callback);
  withOthersState.searchParams.set('state', new URL(await other.begin()).searchParams.get('state'));
  for (const url of [callback, withOthersState, '/auth/callback'])
    assert.equal(outline(await other.send(url)), '400 SLUICE_STALE_SIGN_IN');
  assert.equal((await user.send(callback)).status, 303);
  assert.equal(outline(await user.send(callback)), '400 SLUICE_STALE_SIGN_IN');

  const late = await user.authorize(await user.begin());
  t.mock.timers.enable({ apis: ['Date'], now: Date.now() + 601_000 });
  assert.equal(outline(await user.send(late)), '400 SLUICE_STALE_SIGN_IN');
});

test('an ID token with another nonce signs nobody in', async (t) => {
  const { user, logs } = await start(t);
  const url = new URL(await user.begin());
  url.searchParams.set('nonce', 'another');
  assert.equal(outline(await user.send(await user.authorize(url.href))), '502 SLUICE_SIGN_IN_FAILED');
  assert.equal((await user.send('/me')).status, 401);
  assert.match(inspect(logs, { depth: 9 }), /nonce/);
});

test('the four latest tabs can each finish their sign-in', async (t) => {
  const { user, baseUrl } = await start(t);
  const tabs = [];
  const place = (tab) => `/${tab}/${'a'.repeat(2000)}`;
  for (let tab = 0; tab < 5; tab++) tabs.push(await user.begin(place(tab)));
  assert.equal((await user.send(await user.authorize(tabs[0]))).status, 400);
  for (const tab of [3, 1, 4, 2])
    assert.equal((await user.send(await user.authorize(tabs[tab]))).location, baseUrl + place(tab));
});

test("a second user does not inherit the first one's session", async (t) => {
  const { user } = await start(t);
  await user.signIn();
  await user.send('/visits');
  for (const name of user.cookies.keys()) if (name !== 'session') user.cookies.delete(name);
  await user.signIn('/', { login: 'Bob' });
  assert.deepEqual([(await user.send('/me')).json.name, (await user.send('/visits')).json], ['Bob', 1]);
});

test('cancelling is 403, and a wrong secret is a 502 whose log names the cause and no secret', async (t) => {
  const { user, logs } = await start(t, { clientSecret: 'not-the-secret' });
  assert.equal(outline(await user.signIn('/', { cancel: 'yes' })), '403 SLUICE_SIGN_IN_DENIED');
  assert.equal(outline(await user.signIn()), '502 SLUICE_SIGN_IN_FAILED');
  assert.match(inspect(logs, { depth: 9 }), /invalid_client/);
  assert.doesNotMatch(inspect(logs, { depth: 9 }), /not-the-secret/);
});

test('a provider that is down is a 503 that heals, and signed-in users do not notice', async (t) => {
  const { user, provider } = await start(t);
  provider.fail();
  assert.equal(outline(await user.send('/auth/login')), '503 SLUICE_PROVIDER_UNAVAILABLE');
  provider.recover();
  const callback = await user.authorize(await user.begin());
  provider.fail();
  assert.equal(outline(await user.send(callback)), '503 SLUICE_PROVIDER_UNAVAILABLE');
  provider.recover();
  assert.equal((await user.send(callback)).status, 303);
  provider.fail();
  assert.equal((await user.send('/me')).status, 200);
});

test('signing out ends the session, even when the provider cannot be found', async (t) => {
  const { user, baseUrl, provider, deploy } = await start(t);
  await user.signIn();
  const copy = visitor({ baseUrl }, new Map(user.cookies));
  assert.equal((await user.send('/auth/logout')).status, 405);
  assert.ok((await user.signOut()).location.startsWith(`${provider.issuer}/session/end?id_token_hint=`));
  assert.equal((await copy.send('/me')).status, 401);
  assert.equal((await user.signOut()).location, `${baseUrl}/`);

  await user.signIn();
  deploy();
  provider.fail();
  assert.equal((await user.signOut()).status, 503);
  assert.equal((await user.send('/me')).status, 401);
});

test('with no sign-out at the provider, the browser goes straight to signedOutPath', async (t) => {
  const { user, baseUrl } = await start(t, { signedOutPath: '/bye', provider: { offersSignOut: false } });
  await user.signIn();
  assert.equal((await user.signOut()).location, `${baseUrl}/bye`);
});

test('a sign-in counts only for its own client, and requiredScopes are checked, under actAs too', async (t) => {
  const { user, deploy } = await start(t, { requiredScopes: ['read'] });
  await user.signIn();
  for (const [status, changes] of [
    [200, {}],
    [403, { requiredScopes: ['write'] }],
    [401, { clientId: 'another' }],
    [200, { clientId: 'another', filters: [actAs({ scopes: ['read'] })] }],
    [403, { filters: [actAs()] }],
  ]) {
    deploy(changes);
    assert.equal((await user.send('/me')).status, status);
  }
});

test('bad options are refused at set-up', () => {
  const good = { issuer: 'https://id.invalid', clientId: 'shop', baseUrl: 'https://shop.invalid' };
  for (const options of [
    { issuer: 'http://id.invalid' },
    { clientId: undefined },
    { clientSecret: '' },
    { clientAuthentication: 'jwt' },
    { baseUrl: '/shop' },
    { scopes: ['profile email'] },
    { signedOutPath: '//other.invalid' },
  ]) {
    const expected = { code: 'SLUICE_INVALID_ARGUMENT', message: RegExp(Object.keys(options)[0]) };
    assert.throws(() => oidcSignIn({ ...good, ...options }), expected);
  }
});

test('the way back has the prefix that a proxy took off', async (t) => {
  const { server } = await startApplication(t, { baseUrl: 'https://shop.example/shop' });
  const { headers } = await server.fetch('/me', { headers: { accept: 'text/html' }, redirect: 'manual' });
  assert.equal(headers.get('location'), 'https://shop.example/shop/auth/login?returnTo=%2Fshop%2Fme');
});

test('the secret goes by Basic with only the escapes that it needs, or in the body on request', async (t) => {
  for (const [clientSecret, clientAuthentication, expected] of [
    ['a-b.c_d~e', undefined, `Basic ${btoa('sluice-test:a-b.c_d~e')}`],
    ['a+b:c%d e', undefined, `Basic ${btoa('sluice-test:a%2Bb%3Ac%25d%20e')}`],
    ['a+b:c%d e', 'post', undefined],
  ]) {
    const { user, provider } = await start(t, { provider: { clientSecret }, clientAuthentication });
    await user.signIn();
    assert.deepEqual([(await user.send('/me')).status, provider.authorizations()], [200, [expected]]);
  }
});

test("where UserInfo refuses the token, the ID token's claims sign the user in, with a warning", async (t) => {
  for (const headers of [{}, { 'www-authenticate': 'Bearer error="invalid_token"' }]) {
    const { user, provider, logs } = await start(t);
    provider.fail((request, response, answer) =>
      request.url === '/me' ? response.writeHead(401, headers).end() : answer(request, response),
    );
    assert.equal((await user.signIn()).status, 303);
    const { subject, claims } = (await user.send('/me')).json;
    assert.deepEqual([subject, claims.email], ['Ada', undefined]);
    assert.deepEqual(
      logs.map(({ level, status }) => [level, status]),
      [['warn', 401]],
    );
  }
});
