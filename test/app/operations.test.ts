import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Settings } from '../../src/app/settings.ts';
import { launch, startService } from '../support/process.ts';
import { scratchFolder } from '../support/programs.ts';

test('AUTH_TOKEN guards /check, /hash and /metrics but no probe, and probes are not logged', async (t) => {
  const service = await startService(t, { AUTH_TOKEN: 'open-sesame' });
  for (const path of ['/health', '/ready']) assert.equal((await service.get(path)).status, 200);
  assert.equal((await service.get('/metrics')).status, 401);
  assert.equal((await service.get('/metrics', { headers: { authorization: 'Bearer open-sesame' } })).status, 200);
  const statusOf = async (path, authorization) =>
    (await service.post(path, { raw: 'x' }, { headers: { authorization } })).status;
  assert.deepEqual(
    [
      await statusOf('/check', ''),
      await statusOf('/hash', 'Bearer open'),
      await statusOf('/hash', 'Bearer open-sesame'),
    ],
    [401, 401, 200],
  );
  service.child.kill();
  await service.exited;
  assert.deepEqual(
    service
      .logs()
      .filter(({ msg }) => msg === 'request')
      .map(({ route, status }) => `${route} ${status}`),
    ['/check 401', '/hash 401', '/hash 200'],
  );
  assert.doesNotMatch(service.output.stdout, /sesame/);
});

test('the linked Sluice has only the integrations that the service uses', () => {
  const bundled = JSON.parse(readFileSync('dist/_linked/sluice.js.map', 'utf8')).sources.join('\n');
  assert.match(bundled, /filters\/request-log/);
  assert.doesNotMatch(
    bundled,
    /lib\/(session|resources|views|oidc|gateway|client|testing|schedule|blocking)\/|cors|filters\/forwarded|tracing|examples/,
  );
});

test('a setting or argument that would leave the service less safe than was meant stops the start', async (t) => {
  for (const [env, args, code, cause] of [
    [{ HOST: '0.0.0.0' }, [], 1, /-e AUTH_TOKEN=.*-e ALLOW_ANONYMOUS=true/],
    [{ HOST: '::', ALLOW_ANONYMOUS: 'false' }, [], 1, /AUTH_TOKEN: it is required/],
    [{ AUTH_TOKEN: '', ALLOW_ANONYMOUS: 'true' }, [], 1, /AUTH_TOKEN: it is empty/],
    [{ PEPPERS: ' \n' }, [], 1, /PEPPERS: it is empty/],
    [{ PEPPERS_FILE: '' }, [], 1, /PEPPERS_FILE: it is empty/],
    [{ TLS_CERT_FILE: '', TLS_KEY_FILE: '' }, [], 1, /TLS_CERT_FILE: it is empty/],
    [{ ARGON2_PASSES: '3' }, [], 1, /HASH_ALGORITHM: must be argon2id/],
    [{}, ['--token=sesame'], 2, /--token is unknown/],
    [{}, ['sesame'], 2, /is unknown/],
  ]) {
    const { exited, output } = launch(t, ['dist/main.js', ...args], { PORT: '0', ...env });
    assert.equal(await exited, code);
    assert.match(output.stderr, cause);
    assert.doesNotMatch(output.stderr, /sesame/);
  }
});

test('/verify has the token and the body limit of the other two', async (t) => {
  const { post, listening } = await startService(t, { AUTH_TOKEN: 'open-sesame' });
  const statusOf = async (raw, authorization) =>
    (await post('/verify', { raw, secured: null }, { headers: { authorization } })).status;
  assert.deepEqual(
    [
      listening.tokenRequired,
      await statusOf('x', ''),
      await statusOf('x', 'Bearer open-sesame'),
      await statusOf('x'.repeat(20_000), 'Bearer open-sesame'),
    ],
    [true, 401, 200, 413],
  );
});

test('a secret is read from a file, and a file that gives none stops the start', async (t) => {
  const [file, empty] = ['token', 'empty'].map((name) => join(scratchFolder(), name));
  writeFileSync(file, '\ufeffopen-sesame\r\n');
  writeFileSync(empty, '\n');
  const { post } = await startService(t, { AUTH_TOKEN_FILE: file, AUTH_TOKEN: '' });
  const statusOf = async (authorization) => (await post('/hash', { raw: 'x' }, { headers: { authorization } })).status;
  assert.deepEqual([await statusOf(''), await statusOf('Bearer open-sesame')], [401, 200]);

  for (const [program, env, cause] of [
    ['main.js', { AUTH_TOKEN_FILE: 'open-sesame' }, /AUTH_TOKEN_FILE.*is missing/],
    ['main.js', { AUTH_TOKEN_FILE: empty }, /AUTH_TOKEN_FILE.*is empty/],
    ['main.js', { AUTH_TOKEN_FILE: '.' }, /AUTH_TOKEN_FILE.*cannot be read/],
    ['main.js', { AUTH_TOKEN_FILE: file, AUTH_TOKEN: 'sesame' }, /set only one/],
    ['examples/users/main.js', { DATABASE_URL_FILE: file }, /DATABASE_URL: must be a URL/],
    ['examples/users/main.js', { REDIS_URL_FILE: empty }, /REDIS_URL_FILE/],
    ['examples/users/main.js', { OIDC_CLIENT_SECRET_FILE: empty }, /OIDC_CLIENT_SECRET_FILE/],
  ]) {
    const { exited, output } = launch(t, [`dist/${program}`], { PORT: '0', ...env });
    assert.equal(await exited, 1);
    assert.match(output.stderr, cause);
    assert.doesNotMatch(output.stderr, /sesame/);
  }
});

test('a token or ALLOW_ANONYMOUS opens the service to other machines, and weak settings get a warning', async (t) => {
  const warningsOf = async (env) =>
    (await startService(t, { BCRYPT_COST: '10', ...env })).logs().filter(({ level }) => level === 'warn');
  assert.deepEqual(await warningsOf({ HOST: '0.0.0.0', ALLOW_ANONYMOUS: 'TRUE' }), []);
  assert.deepEqual([await warningsOf({ HOST: '0.0.0.0', AUTH_TOKEN: 'x'.repeat(16) }), await warningsOf({})], [[], []]);
  assert.match(
    (await warningsOf({ AUTH_TOKEN: 'x', BCRYPT_COST: '9' })).map(({ msg }) => msg).join(),
    /AUTH_TOKEN has fewer.*BCRYPT_COST is under 10/,
  );
});

test('--help lists the routes and settings, --version the version, and both exit whatever the settings', async (t) => {
  const printed = async (option) => {
    const { exited, output } = launch(t, ['dist/main.js', option], { PORT: 'bad' });
    assert.equal(await exited, 0);
    return output.stdout;
  };
  const help = await printed('--help');
  const { paths } = await (await (await startService(t)).get('/openapi.json')).json();
  assert.ok('/verify' in paths);
  for (const name of [...Object.keys(paths), ...Object.keys(Settings.entries)]) assert.ok(help.includes(name), name);
  assert.equal(await printed('--version'), `${JSON.parse(readFileSync('package.json', 'utf8')).version}\n`);
});
