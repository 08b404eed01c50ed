import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:net';
import { pipeline } from 'node:stream';
import { test } from 'node:test';
import { createServer } from 'node:tls';
import { startUsers } from '../examples/users-suite.ts';
import { certificate } from '../support/certificate.ts';
import { startPostgres } from '../support/postgres.ts';
import { freePort, openPage } from '../support/programs.ts';
import { signInThrough, startProvider } from '../support/provider.ts';
import { startRedis } from '../support/redis.ts';
import { until } from '../support/wait.ts';

/** Redis as it is often hosted: behind a proxy that ends TLS, and routes by the name that the client asks for. */
async function hostedRedis(t, { cert, key }) {
  const { port } = await startRedis(t);
  const names = new Set();
  const sent = [];
  const proxy = createServer({ cert, key }, (client) => {
    names.add(client.servername);
    client.on('data', (data) => sent.push(data));
    pipeline(client, connect(port, '127.0.0.1'), client, () => {});
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  t.after(() => void proxy.close());
  return { port: proxy.address().port, names, received: () => Buffer.concat(sent).toString() };
}

test('PostgreSQL, Redis and the issuer are reached over TLS', async (t) => {
  const [tls, stranger] = [await certificate(), await certificate()];
  const PORT = String(await freePort());
  const PUBLIC_URL = `http://127.0.0.1:${PORT}`;
  const provider = await startProvider(t, { tls, redirectUri: `${PUBLIC_URL}/auth/callback` });
  const postgres = await startPostgres(t, { tls });
  const redis = await hostedRedis(t, tls);
  const authorization = `Bearer ${await provider.sign({ aud: 'urn:users' })}`;
  const settings = (host) => ({
    PUBLIC_URL,
    DATABASE_URL: `${postgres.url.replace('127.0.0.1', host)}?sslmode=verify-full`,
    REDIS_URL: `rediss://${host}:${redis.port}`,
    OIDC_ISSUER: provider.issuer,
    OIDC_CLIENT_ID: provider.clientId,
    OIDC_CLIENT_SECRET: provider.clientSecret,
    OIDC_AUDIENCE: 'urn:users',
    NODE_EXTRA_CA_CERTS: tls.files.certFile,
  });
  // Redis has 1 s for its first answer, which a busy machine can miss.
  const beginsSignIn = (service) =>
    until(async () => (await service.get('/auth/login', { redirect: 'manual' })).headers.get('set-cookie'));

  await t.test('by name, which Redis is told', async (each) => {
    const service = await startUsers(each, { ...settings('localhost'), PORT });
    assert.equal((await service.get('/users', { headers: { authorization } })).status, 200);
    await beginsSignIn(service);
    const page = await openPage(each, { ignoreHTTPSErrors: true });
    await page.goto(PUBLIC_URL);
    await signInThrough(page, 'ada');
    assert.match(await page.locator('#visitor').textContent(), /ada/);
    assert.deepEqual([...redis.names], ['localhost']);
    assert.equal(service.output.stderr, '');
  });

  await t.test('by address, which is not sent as a name', async (each) => {
    redis.names.clear();
    const service = await startUsers(each, settings('127.0.0.1'));
    await beginsSignIn(service);
    assert.deepEqual([[...redis.names], service.output.stderr], [[false], '']);
    // The client's request for these fails on an IPv6 address, which not every machine has to test with.
    assert.doesNotMatch(redis.received(), /MAINT_NOTIFICATIONS/);
  });

  await t.test('an https PUBLIC_URL, in any letter case, makes the cookie Secure', async (each) => {
    const service = await startUsers(each, { ...settings('localhost'), PUBLIC_URL: 'HTTPS://users.example' });
    assert.match(await beginsSignIn(service), /; Secure/);
  });

  await t.test('a certificate that is not trusted gives 503, and the log says why', async (each) => {
    const distrusting = { ...settings('localhost'), NODE_EXTRA_CA_CERTS: stranger.files.certFile };
    const service = await startUsers(each, distrusting, { ready: false });
    const cookie = `session=${'A'.repeat(43)}`;
    const ask = async (path, headers) => (await service.get(path, { headers })).status;
    assert.deepEqual(
      [await ask('/ready'), await ask('/users', { authorization }), await ask('/users', { cookie })],
      [503, 503, 503],
    );
    const reasons = () =>
      service
        .logs()
        .filter(({ err }) => JSON.stringify(err ?? '').includes('SELF_SIGNED_CERT'))
        .map(({ err, msg }) => (msg === 'request failed' ? err.code : msg));
    await until(() => reasons().length >= 3, 'each of the three to be explained');
    assert.deepEqual(reasons().sort(), [
      'SLUICE_PROVIDER_UNAVAILABLE',
      'SLUICE_SESSION_STORE_UNAVAILABLE',
      'listening for changes failed',
    ]);
  });
});
