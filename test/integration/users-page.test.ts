import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startUsers } from '../examples/users-suite.ts';
import { startPostgres } from '../support/postgres.ts';
import { freePort, openPage, scratchFolder } from '../support/programs.ts';
import { signInThrough, startProvider } from '../support/provider.ts';
import { startRedis } from '../support/redis.ts';
import { until } from '../support/wait.ts';

const MARKUP = '<img src=x onerror=alert(1)><b>Eve</b> & "co"';

async function save(page, name, age) {
  await page.getByLabel('Name', { exact: true }).fill(name);
  await page.getByLabel('Age', { exact: true }).fill(age);
  await page.locator('#save').click();
}

const rowOf = (page, text) => page.getByRole('row').filter({ hasText: text });

test('the page lists, adds, edits and deletes, shows field errors, and updates live', async (t) => {
  const { url, users } = await startUsers(t, { DATA_DIR: scratchFolder() });
  await users.create({ body: { name: 'Ada Lovelace', age: 36 } });
  const page = await openPage(t);
  const [faults, questions] = [[], []];
  page
    .on('pageerror', (error) => faults.push(error))
    .on('dialog', (dialog) => {
      questions.push(dialog.message());
      return dialog.accept();
    });
  await page.goto(url);
  await rowOf(page, 'Ada Lovelace').waitFor();

  // The feed shows the new row, and it is being edited, before the answer to the POST comes.
  let answer = null;
  const late = new Promise((resolve) => {
    answer = resolve;
  });
  await page.route('**/users', async (route) => {
    if (route.request().method() !== 'POST') return route.continue();
    const response = await route.fetch();
    await late;
    await route.fulfill({ response });
  });
  await save(page, MARKUP, '20');
  await rowOf(page, MARKUP).waitFor();
  assert.equal(await page.locator('#users img, #users b').count(), 0);
  await rowOf(page, MARKUP).getByRole('button', { name: 'Edit' }).click();
  await Promise.all([page.waitForEvent('requestfinished', (request) => request.method() === 'POST'), answer()]);
  await page.unroute('**/users');
  await save(page, MARKUP, '21');
  await page.getByRole('button', { name: 'Add' }).waitFor();
  await rowOf(page, MARKUP).getByRole('cell', { name: '21', exact: true }).waitFor();

  await users.create({ body: { name: 'From elsewhere', age: 50 } });
  await users.importAll({ body: [{ name: 'Grace Hopper', age: 85 }] });
  await rowOf(page, 'Grace Hopper').waitFor();
  await rowOf(page, 'From elsewhere').getByRole('button', { name: 'Delete' }).click();
  await rowOf(page, 'From elsewhere').waitFor({ state: 'detached' });

  await save(page, 'admin', '200');
  await page.getByText('Is reserved').waitFor();
  assert.match(await page.locator('#age-error').textContent(), /0 to 150/);
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });
  assert.deepEqual([faults, questions, await users.list().count()], [[], ['Delete From elsewhere, aged 50?'], 3]);
  assert.match((await page.goto(`${url}/nowhere`)).headers()['content-type'], /text\/html/);
  await page.getByRole('link', { name: 'home' }).click();
  await rowOf(page, 'Ada Lovelace').waitFor();
});

test('with an issuer, sign-in guards the page and the API, and holds on every replica', async (t) => {
  const PORT = String(await freePort());
  const PUBLIC_URL = `http://127.0.0.1:${PORT}`;
  const provider = await startProvider(t, { redirectUri: `${PUBLIC_URL}/auth/callback` });
  const env = {
    PUBLIC_URL,
    DATABASE_URL: (await startPostgres(t)).url,
    REDIS_URL: (await startRedis(t)).url,
    OIDC_ISSUER: provider.issuer,
    OIDC_CLIENT_ID: provider.clientId,
    OIDC_CLIENT_SECRET: provider.clientSecret,
    OIDC_AUDIENCE: 'urn:users',
  };
  const [first, second] = await Promise.all([startUsers(t, { ...env, PORT }), startUsers(t, env)]);
  const statusWith = async (headers) => (await first.get('/users', { headers })).status;
  const authorization = `Bearer ${await provider.accessToken({ audience: 'urn:users' })}`;
  assert.deepEqual(
    [await statusWith({}), await statusWith({ authorization: 'Bearer x.y.z' }), await statusWith({ authorization })],
    [401, 401, 200],
  );
  const { paths } = await (await first.get('/openapi.json')).json();
  assert.deepEqual(paths['/users'].get.security, [{ bearer: [] }, { session: [] }]);

  const page = await openPage(t);
  await page.goto(PUBLIC_URL);
  await signInThrough(page, '<i>ada');
  assert.match(await page.locator('#visitor').textContent(), /<i>ada/i);
  await save(page, 'Signed in', '1');
  await rowOf(page, 'Signed in').waitFor();
  await rowOf(page, 'Signed in').getByRole('button', { name: 'Edit' }).click();
  await save(page, 'Still signed in', '2');
  page.once('dialog', (dialog) => dialog.accept());
  await page.getByRole('button', { name: 'Delete Still signed in' }).click();
  await page.getByText('Nobody yet.').waitFor();
  const statusOnSecond = async () => (await page.request.get(`${second.url}/users`)).status();
  assert.equal(await statusOnSecond(), 200);
  await page.getByRole('button', { name: 'Sign out' }).click();
  await page.getByRole('button', { name: 'Yes, sign me out' }).waitFor();
  assert.equal(await statusOnSecond(), 401);
});

test('with sign-in, on a phone', async (t) => {
  const PORT = String(await freePort());
  const PUBLIC_URL = `http://127.0.0.1:${PORT}`;
  const provider = await startProvider(t, { redirectUri: `${PUBLIC_URL}/auth/callback` });
  const env = {
    PORT,
    PUBLIC_URL,
    DATABASE_URL: (await startPostgres(t)).url,
    OIDC_ISSUER: provider.issuer,
    OIDC_CLIENT_ID: provider.clientId,
    OIDC_CLIENT_SECRET: provider.clientSecret,
  };
  const service = await startUsers(t, env);
  const page = await openPage(t, { viewport: { width: 320, height: 640 } });
  page.setDefaultTimeout(15_000);
  const typed = () => Promise.all(['#name', '#age'].map((field) => page.locator(field).inputValue()));
  const signInLink = page.getByRole('link', { name: 'Sign in' });

  await t.test('every error page links home', async () => {
    provider.fail();
    const pages = [];
    for (const path of ['/nowhere', '/auth/callback', '/auth/logout', '/auth/login']) {
      const status = (await page.goto(PUBLIC_URL + path)).status();
      pages.push([status, await page.locator('a[href="/"]').count()]);
    }
    assert.deepEqual(pages, [
      [404, 1],
      [400, 1],
      [405, 1],
      [503, 1],
    ]);
  });

  provider.recover();
  await until(async () => (await page.goto(PUBLIC_URL)).ok());
  await signInThrough(page, `${'augusta'.repeat(10)}@example.test`);
  await page.getByText('Live', { exact: true }).waitFor();

  await t.test('a long signed-in name does not widen the page', async () => {
    assert.equal(await page.evaluate('document.documentElement.scrollWidth'), 320);
  });

  await t.test('an Add after the session has ended asks for sign-in, and keeps what was typed', async () => {
    await page.context().clearCookies({ name: 'session' });
    await save(page, 'Ann', '41');
    await page.locator('#sign-in:focus').waitFor();
    await Promise.all([page.waitForEvent('load'), signInLink.click()]);
    assert.deepEqual(await typed(), ['Ann', '41']);
    await page.getByRole('button', { name: 'Add' }).click();
    await rowOf(page, 'Ann').waitFor();
    await page.reload();
    assert.deepEqual(await typed(), ['', '']);
  });

  await t.test('a feed whose session has ended asks for sign-in, and an edit goes on afterwards', async () => {
    await save(page, 'Ben', '7');
    await page.getByRole('button', { name: 'Edit Ben' }).click();
    await page.locator('#name').fill('Ben C');
    // The sessions are in memory, so a restart ends them.
    service.child.kill('SIGKILL');
    await service.exited;
    await startUsers(t, env);
    await page.getByText('Signed out', { exact: true }).waitFor();
    await Promise.all([page.waitForEvent('load'), signInLink.click()]);
    await page.getByRole('button', { name: 'Save' }).click();
    await rowOf(page, 'Ben C').waitFor();
    await page.getByText('Live', { exact: true }).waitFor();
    assert.equal(await rowOf(page, 'Ben').count(), 1);
  });
});

test('the API can be read and tried in its page, under the security headers and with no other host', async (t) => {
  const { url, users } = await startUsers(t, { DATA_DIR: scratchFolder() });
  const page = await openPage(t);
  const [faults, origins] = [[], new Set()];
  page
    .on('pageerror', (error) => faults.push(error))
    .on('request', (request) => origins.add(new URL(request.url()).origin));
  page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
  await page.goto(`${url}/docs`);
  await page.locator('.models').getByText('NewUser', { exact: true }).waitFor();
  await page.locator('#operations-default-create').click();
  await page.getByRole('button', { name: 'Try it out' }).click();
  await page.locator('textarea').fill('{"name": "From the page", "age": 3}');
  await page.getByRole('button', { name: 'Execute' }).click();
  await page.locator('.live-responses-table').getByText('201', { exact: true }).waitFor();

  const importing = page.locator('#operations-default-importAll');
  await importing.locator('.opblock-summary-control').click();
  await importing.getByRole('button', { name: 'Try it out' }).click();
  await importing.getByLabel('Request content type').selectOption('application/x-ndjson');
  await importing.getByRole('button', { name: 'Execute' }).click();
  await importing.locator('.live-responses-table').getByText('200', { exact: true }).waitFor();
  await page.locator('#operations-default-changes').click();
  await page.getByText('curl -N').waitFor();
  assert.deepEqual([faults, [...origins], await users.list().count()], [[], [url], 2]);
});
