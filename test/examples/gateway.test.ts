import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startService } from '../support/process.ts';

test('the gateway example routes by path and cookie, and survives upstreams that are killed', async (t) => {
  const [stable, beta] = await Promise.all(
    ['stable', 'beta'].map((NAME) => startService(t, { NAME }, ['test/support/programs/named-upstream.mjs'])),
  );
  const gateway = await startService(t, { STABLE_URL: stable.url, BETA_URL: beta.url }, [
    'dist/examples/gateway/main.js',
  ]);
  const textOf = async (path, cookie = '') => (await gateway.get(path, { headers: { cookie } })).text();
  assert.deepEqual(
    [await textOf('/a'), await textOf('/beta/a'), await textOf('/a', 'channel=beta')],
    ['stable /a', 'beta /a', 'beta /a'],
  );

  const begun = await gateway.get('/beta/unfinished');
  const waiting = gateway.get('/beta/silent');
  await beta.logged('asked');
  beta.child.kill('SIGKILL');
  await assert.rejects(begun.text());
  for (const response of [await waiting, await gateway.get('/beta/a')]) {
    assert.deepEqual(
      [response.status, await response.json()],
      [502, { error: { code: 'SLUICE_BAD_GATEWAY', message: 'The upstream service is not available' } }],
    );
  }
  assert.equal(await textOf('/a'), 'stable /a');
  gateway.child.kill('SIGTERM');
  assert.equal(await gateway.exited, 0);
});
