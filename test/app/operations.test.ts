import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { startService } from '../support/process.ts';

test('AUTH_TOKEN guards /check and /hash and nothing else, and probes are not logged', async (t) => {
  const service = await startService(t, { AUTH_TOKEN: 'open-sesame' });
  for (const path of ['/health', '/ready', '/metrics']) assert.equal((await service.get(path)).status, 200);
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

test('the bundle has only the integrations that the service uses', () => {
  const bundled = JSON.parse(readFileSync('dist/main.js.map', 'utf8')).sources.join('\n');
  assert.match(bundled, /filters\/request-log/);
  assert.doesNotMatch(
    bundled,
    /lib\/(session|resources|views|oidc|gateway|client|testing|schedule|blocking)\/|cors|forwarded|tracing|examples/,
  );
});

test('an AUTH_TOKEN that is empty gets a warning', async (t) => {
  const { logs } = await startService(t, { AUTH_TOKEN: '' });
  assert.ok(logs().some(({ level, msg }) => level === 'warn' && msg.includes('AUTH_TOKEN')));
});
