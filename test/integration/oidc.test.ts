import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startApplication } from '../lib/oidc/application.ts';
import { openPage } from '../support/programs.ts';
import { signInThrough, signOutThrough } from '../support/provider.ts';

test('Chromium signs in, comes back to its page, and signs out here and at the provider', async (t) => {
  const { baseUrl, provider } = await startApplication(t);
  const page = await openPage(t);
  const origins = new Set();
  page.on('request', (request) => origins.add(new URL(request.url()).origin));
  const heading = () => page.locator('h1').textContent();
  const statusOfMe = () => page.evaluate(async () => (await fetch('/me')).status);
  const sessionId = async () => (await page.context().cookies()).find(({ name }) => name === 'session')?.value;

  await page.goto(baseUrl);
  assert.deepEqual([await heading(), await statusOfMe()], ['Hello, stranger', 401]);

  await page.goto(`${baseUrl}/private?tab=a%26b`);
  const anonymousId = await sessionId();
  await signInThrough(page, 'Ada');
  assert.deepEqual([page.url(), await heading()], [`${baseUrl}/private?tab=a%26b`, 'Hello, Ada']);
  assert.equal(await statusOfMe(), 200);
  assert.ok(anonymousId);
  assert.notEqual(await sessionId(), anonymousId);

  await page.getByRole('button', { name: 'Sign out' }).click();
  await signOutThrough(page);
  assert.deepEqual([page.url(), await heading(), await statusOfMe()], [`${baseUrl}/`, 'Hello, stranger', 401]);

  // Had the provider's session lived on, it would not ask again.
  await page.goto(`${baseUrl}/auth/login?returnTo=//127.0.0.1:${new URL(provider.issuer).port}/`);
  await signInThrough(page, 'Bob');
  assert.deepEqual([page.url(), await heading()], [`${baseUrl}/`, 'Hello, Bob']);
  assert.deepEqual([...origins], [baseUrl, provider.issuer]);
});
