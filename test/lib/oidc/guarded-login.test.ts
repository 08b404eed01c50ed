import assert from 'node:assert/strict';
import { test } from 'node:test';
import { toHttpHandler } from '../../../src/lib/index.ts';
import { oidcSignIn } from '../../../src/lib/oidc/index.ts';
import { sessions } from '../../../src/lib/session/index.ts';
import { startProvider } from '../../support/provider.ts';
import { listen } from '../../support/server.ts';

test('a login route behind the required guard fails with the cause, and does not redirect to itself', async (t) => {
  const { issuer } = await startProvider(t);
  const { routes, required } = oidcSignIn({ issuer, clientId: 'shop', baseUrl: 'https://shop.test' });
  const { fetch, logs } = await listen(t, toHttpHandler(routes, { filters: [sessions(), required] }));
  const { status } = await fetch('/auth/login?returnTo=/', { redirect: 'manual', headers: { accept: 'text/html' } });
  assert.equal(status, 500);
  assert.ok(logs.some(({ err }) => /covers the login route/.test(err?.message)));
});
