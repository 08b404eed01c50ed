import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect } from 'node:util';
import { SignJWT, UnsecuredJWT } from 'jose';
import { Mono } from '../../../src/lib/index.ts';
import { actAs, bearerJwt, principal } from '../../../src/lib/oidc/index.ts';
import { VerifiedTokens } from '../../../src/lib/oidc/verified-tokens.ts';
import { newKey, startProvider } from '../../support/provider.ts';
import { bind, handling, listen, ok } from '../../support/server.ts';
import { upstream } from '../../support/upstream.ts';

const audience = 'urn:orders';
const DISCOVERY = '/.well-known/openid-configuration';
const inSeconds = (seconds) => Math.floor(Date.now() / 1000) + seconds;

const whoAmI = (request) =>
  Mono.deferContextual((context) => {
    assert.equal(context.get(principal), request.attribute(principal));
    return Mono.just(ok(context.get(principal)));
  });

async function guarded(t, ...filters) {
  const server = await listen(t, handling(whoAmI, { filters }));
  const send = async (authorization) => {
    const response = await server.fetch('/', { headers: authorization ? { authorization } : {} });
    return { status: response.status, challenge: response.headers.get('www-authenticate'), ...(await response.json()) };
  };
  return { logs: server.logs, send, call: async (token) => send(`Bearer ${await token}`) };
}

async function api(t, options = {}) {
  const provider = await startProvider(t);
  return { provider, ...(await guarded(t, bearerJwt({ issuer: provider.issuer, audience, ...options }))) };
}

test("the provider's token gives a principal, on the request and in the Context", async (t) => {
  const { provider, call, send } = await api(t, { requiredScopes: ['read'] });
  const token = await provider.accessToken({ audience, scope: 'read write' });
  assert.equal(provider.calls(DISCOVERY), 0);
  for (const { status, subject, scopes, claims } of await Promise.all([call(token), send(`bEARER   ${token}`)]))
    assert.deepEqual([status, subject, scopes, claims.aud], [200, provider.clientId, ['read', 'write'], audience]);
  assert.deepEqual([provider.calls(DISCOVERY), provider.calls('/jwks')], [1, 1]);
});

test('scp, a list of audiences, preferred_username and a final slash on the issuer are understood', async (t) => {
  const { issuer, sign } = await startProvider(t);
  const { call } = await guarded(t, bearerJwt({ issuer: `${issuer}/`, audience, requiredScopes: ['read'] }));
  const { name, scopes } = await call(sign({ aud: ['urn:x', audience], scp: ['read'], preferred_username: 'Ada' }));
  assert.deepEqual([name, scopes], ['Ada', ['read']]);
});

test('a bad token is a 401 that names the cause', async (t) => {
  const { provider, call, logs } = await api(t);
  const signed = (claims, key) => provider.sign({ aud: audience, ...claims }, key);
  const claims = { iss: provider.issuer, aud: audience, sub: 'ada', exp: inSeconds(600) };
  const [header, , signature] = (await signed()).split('.');
  const cases = [
    [/expired/, await signed({ exp: inSeconds(-60) })],
    [/no expiry/, await signed({ exp: undefined })],
    [/not valid yet/, await signed({ nbf: inSeconds(600) })],
    [/another audience/, await provider.accessToken({ audience: 'urn:billing' })],
    [/another audience/, await signed({ aud: undefined })],
    [/another issuer/, await signed({ iss: `${provider.issuer}/other` })],
    [/no subject/, await signed({ sub: undefined })],
    [/not signed/, new UnsecuredJWT(claims).encode()],
    [/not signed/, await new SignJWT(claims).setProtectedHeader({ alg: 'HS256' }).sign(new Uint8Array(32))],
    [/not signed/, await signed({}, await newKey())],
    [/not signed/, [header, (await signed({ sub: 'root' })).split('.')[1], signature].join('.')],
    [/not a valid JWT/, 'opaque'],
    [/not a valid JWT/, 'a.b.c'],
  ];
  for (const [reason, token] of cases) {
    const { status, code, detail, challenge } = await call(token);
    assert.deepEqual([status, code], [401, 'SLUICE_INVALID_TOKEN'], String(reason));
    assert.match(detail, reason);
    assert.equal(challenge, `Bearer realm="api", error="invalid_token", error_description="${detail}"`);
  }
  assert.ok(!logs.some(({ level }) => level === 'error'));
});

test('clockTolerance forgives a token that has just expired', async (t) => {
  const { provider, call } = await api(t, { clockTolerance: 600_000 });
  assert.equal((await call(provider.sign({ aud: audience, exp: inSeconds(-60) }))).status, 200);
  assert.equal((await call(provider.sign({ aud: audience, exp: inSeconds(-700) }))).status, 401);
});

test('no token is 401, a malformed header 400 and a missing scope 403', async (t) => {
  const { provider, send, call } = await api(t, { requiredScopes: ['read', 'write'] });
  const outline = ({ status, challenge }) => `${status} ${challenge}`;
  for (const header of [undefined, 'Basic YTpi']) assert.equal(outline(await send(header)), '401 Bearer realm="api"');
  for (const header of ['Bearer', 'Bearer a b', 'Bearer "a"'])
    assert.equal(outline(await send(header)), '400 Bearer realm="api", error="invalid_request"');
  assert.equal(
    outline(await call(provider.accessToken({ audience, scope: 'read' }))),
    '403 Bearer realm="api", error="insufficient_scope", scope="read write"',
  );
});

test('a new key is fetched when a token names it, and a withdrawn one then fails', async (t) => {
  const { provider, call } = await api(t, { keyCooldown: 0 });
  const old = await provider.accessToken({ audience });
  assert.equal((await call(old)).status, 200);
  const { privateKey } = await provider.rotateKeys();
  for (const token of [provider.accessToken({ audience }), old, provider.sign({ aud: audience }, { privateKey })])
    assert.equal((await call(token)).status, 200);
  const stranger = { privateKey: (await newKey()).privateKey };
  assert.equal((await call(provider.sign({ aud: audience }, stranger))).status, 401);
  await provider.rotateKeys({ keepOld: false });
  assert.equal((await call(provider.accessToken({ audience }))).status, 200);
  assert.equal((await call(old)).status, 401);
});

test('unknown keys do not make a call each to the provider', async (t) => {
  const { provider, call } = await api(t, { keyCooldown: 600_000 });
  const token = provider.sign({ aud: audience }, await newKey());
  for (let count = 0; count < 3; count++) assert.equal((await call(token)).status, 401);
  assert.equal(provider.calls('/jwks'), 1);
});

test('nor do they while the provider fails', async (t) => {
  const { provider, call } = await api(t, { keyCooldown: 600_000 });
  const token = provider.sign({ aud: audience }, await newKey());
  // This is refused before any key is needed, so it causes discovery alone.
  await call('not.a.jwt');
  let calls = 0;
  provider.fail((_, response) => response.writeHead(500).end(String(++calls)));
  for (let count = 0; count < 3; count++) assert.equal((await call(token)).status, 503);
  assert.equal(calls, 1);
});

const OUTAGES = {
  'drops connections': undefined,
  'never answers': () => {},
  'stalls in its answer': (_, response) => response.write('{'),
  'answers 500': (_, response) => response.writeHead(500).end(),
  'answers 404': (_, response) => response.writeHead(404).end(),
  'sends a page': (_, response) => response.end('<h1>Maintenance</h1>'),
  'sends too much': (_, response) => response.end(`{"keys":[]}${' '.repeat(2 ** 20)}`),
};

for (const [name, outage] of Object.entries(OUTAGES)) {
  test(`a provider that ${name} is a 503 that heals, for discovery and for keys`, async (t) => {
    const { provider, call, logs } = await api(t, { timeout: 1000, keyCooldown: 0 });
    for (const stage of ['discovery', 'keys']) {
      if (stage === 'keys') await provider.rotateKeys();
      const token = await provider.accessToken({ audience });
      provider.fail(outage);
      const { status, code, challenge } = await call(token);
      assert.deepEqual([status, code, challenge], [503, 'SLUICE_PROVIDER_UNAVAILABLE', null], stage);
      assert.ok(!inspect(logs, { depth: 9 }).includes(token));
      provider.recover();
      assert.equal((await call(token)).status, 200, stage);
    }
  });
}

test('keys that are known serve while the provider is down', async (t) => {
  const { provider, call } = await api(t);
  const token = await provider.accessToken({ audience });
  await call(token);
  await provider.stop();
  assert.equal((await call(token)).status, 200);
});

test('a discovery document for another issuer, or with no usable keys URL, is refused and logged', async (t) => {
  let document = {};
  const { url } = await upstream(t, (_, response) => response.end(`\ufeff${JSON.stringify(document)}`));
  const { call, logs } = await guarded(t, bearerJwt({ issuer: url, audience }));
  for (const [given, reason] of [
    [{ issuer: `${url}/other`, jwks_uri: url }, /is for the issuer/],
    [{ issuer: url }, /no https URL for jwks_uri/],
    [{ issuer: url, jwks_uri: 'data:,{}' }, /no https URL for jwks_uri/],
  ]) {
    document = given;
    assert.equal((await call('a.b.c')).status, 503);
    assert.match(inspect(logs.at(-1), { depth: 9 }), reason);
  }
});

test('actAs needs no provider, and scopes are still checked', async (t) => {
  const { issuer, calls } = await startProvider(t);
  const guard = bearerJwt({ issuer, audience, requiredScopes: ['read'] });
  const { subject, name } = await (await guarded(t, actAs({ name: 'Ada', scopes: ['read'] }), guard)).send();
  assert.deepEqual([subject, name], ['test-user', 'Ada']);
  assert.equal((await (await guarded(t, actAs(), guard)).send()).status, 403);
  assert.equal(calls(DISCOVERY), 0);
});

test('bad options are refused at set-up', () => {
  const setUp = (options) => bearerJwt({ issuer: 'https://id.invalid', audience, ...options });
  for (const issuer of ['http://localhost:1', 'http://127.0.0.1:1', 'http://[::1]:1']) setUp({ issuer });
  for (const options of [
    { issuer: 'http://id.invalid' },
    { issuer: 'http://127.0.0.1.invalid' },
    { issuer: 'https://user:secret@id.invalid' },
    { issuer: 'id.invalid' },
    { audience: undefined },
    { audience: '' },
    { requiredScopes: ['read write'] },
    { requiredScopes: 'read' },
    { scopes: ['read'] },
    { timeout: 0 },
    { clockTolerance: Number.NaN },
  ])
    assert.throws(() => setUp(options), { code: 'SLUICE_INVALID_ARGUMENT', message: RegExp(Object.keys(options)[0]) });
});

test('a guard inside another still checks its own audience', async (t) => {
  const { issuer, sign } = await startProvider(t);
  const guards = ['urn:api', 'urn:admin'].map((audience) => bearerJwt({ issuer, audience }));
  const client = bind(handling(() => ok('in'), { filters: guards }));
  for (const [aud, status] of [
    ['urn:api', 401],
    [['urn:api', 'urn:admin'], 200],
  ]) {
    await client
      .get()
      .header('authorization', `Bearer ${await sign({ aud })}`)
      .exchange()
      .expectStatus(status);
  }
});

test('the audience can be in another claim, and further claims can be required', async (t) => {
  const { provider, call } = await api(t, { audienceClaim: 'client_id', requiredClaims: { token_use: 'access' } });
  const token = { client_id: audience, token_use: 'access' };
  assert.equal((await call(provider.sign(token))).status, 200);
  for (const [claims, cause] of [
    [{ ...token, client_id: 'other', aud: audience }, /another audience/],
    [{ ...token, token_use: 'id' }, /required token_use/],
    [{ client_id: audience }, /required token_use/],
  ]) {
    const { status, detail } = await call(provider.sign(claims));
    assert.equal(status, 401);
    assert.match(detail, cause);
  }
  const { issuer } = provider;
  assert.equal((await (await guarded(t, bearerJwt({ issuer, audience }))).call(provider.sign(token))).status, 401);
  for (const requiredClaims of [{ token_use: undefined }, ['token_use']])
    assert.throws(() => bearerJwt({ issuer, audience, requiredClaims }), { code: 'SLUICE_INVALID_ARGUMENT' });
});

test('an ID token is a 401, unless acceptIdTokens is set', async (t) => {
  const { provider, call } = await api(t);
  const lenient = await guarded(t, bearerJwt({ issuer: provider.issuer, audience, acceptIdTokens: true }));
  for (const claims of [{ at_hash: 'x' }, { c_hash: 'x' }, { token_use: 'id' }, { typ: 'ID' }, { nonce: 'x' }]) {
    const token = await provider.sign({ aud: audience, ...claims });
    const { status, detail } = await call(token);
    assert.deepEqual([status, detail], [401, 'The token is an ID token; send an access token']);
    assert.equal((await lenient.call(token)).status, 200);
  }
  for (const claims of [{ token_use: 'access' }, { typ: 'Bearer', nonce: 'x', scope: '' }, { nonce: 'x', scp: 'read' }])
    assert.equal((await call(provider.sign({ aud: audience, ...claims }))).status, 200);
});

test('a token that was accepted is refused once it has expired, or before it is valid', async (t) => {
  const { provider, call } = await api(t);
  const [now, nbf, exp] = [Date.now(), inSeconds(0), inSeconds(60)];
  const token = await provider.sign({ aud: audience, nbf, exp });
  t.mock.timers.enable({ apis: ['Date'], now });
  // The clock tolerance is five seconds.
  for (const [second, status] of [
    [nbf, 200],
    [exp - 1, 200],
    [exp + 4, 200],
    [exp + 5, 401],
    [nbf - 5, 200],
    [nbf - 6, 401],
  ]) {
    t.mock.timers.setTime(second * 1000);
    assert.equal((await call(token)).status, status, `${second - nbf} s`);
  }
});

test('a token that was accepted is refused once its key has left the cached keys', async (t) => {
  const { provider, call } = await api(t);
  const token = await provider.sign({ aud: audience, exp: inSeconds(3600) });
  for (let count = 0; count < 2; count++) assert.equal((await call(token)).status, 200);
  await provider.rotateKeys({ keepOld: false });
  t.mock.timers.enable({ apis: ['Date'], now: Date.now() + 600_001 });
  assert.equal((await call(token)).status, 401);
});

test('a repeated token gives an equal principal of its own, and its signature is checked once', async (t) => {
  const provider = await startProvider(t);
  const seen = [];
  const note = (request, next) => {
    seen.push(request.attribute(principal));
    return next(request);
  };
  const { call } = await guarded(t, bearerJwt({ issuer: provider.issuer, audience }), note);
  const token = await provider.sign({ aud: audience, name: 'Zoë', roles: ['a'] });
  const verify = t.mock.method(crypto.subtle, 'verify');
  for (let count = 0; count < 3; count++) await call(token);
  assert.equal(verify.mock.callCount(), 1);
  assert.deepEqual(seen, [seen[0], seen[0], seen[0]]);
  assert.equal(new Set(seen.map(({ claims }) => claims.roles)).size, 3);
  const [header, claims] = token.split('.');
  const otherSignature = (await provider.sign({ aud: audience })).split('.')[2];
  assert.equal((await call([header, claims, otherSignature].join('.'))).status, 401);
});

test('the oldest verified tokens are forgotten when their bytes pass the limit', () => {
  const verified = new VerifiedTokens(100_000);
  const tokens = Array.from({ length: 500 }, (_, index) => String(index).padEnd(1000, 'x'));
  const keySet = {};
  for (const token of tokens) verified.add(token, keySet);
  const kept = tokens.filter((token) => verified.find(token, keySet) !== undefined);
  assert.ok(kept.length > 10 && kept.length < 100);
  assert.deepEqual(kept, tokens.slice(-kept.length));
});
