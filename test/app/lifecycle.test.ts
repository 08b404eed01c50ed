import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { cases } from '../support/cases.ts';
import { hashesTaken, launch, ROOT, startService } from '../support/process.ts';
import { head, rawSocket } from '../support/socket.ts';
import { sleep, until } from '../support/wait.ts';

const [quick] = cases('bcrypt');

test('it starts on uWebSockets.js and says so in one line', async (t) => {
  const service = await startService(t, { BCRYPT_COST: '10' });
  const { url, engine, engineVersion, startupMs } = service.listening;
  assert.equal(service.logs().length, 1);
  assert.match(url, /^http:\/\/127\.0\.0\.1:\d+$/);
  assert.equal(engine, 'uws');
  assert.match(engineVersion, /^20\.\d+\.\d+$/);
  assert.ok(startupMs > 0);
  assert.deepEqual(await (await service.get('/health')).json(), { status: 'up' });
  assert.equal((await service.get('/ready')).status, 200);
});

test('the bin is the same program', () => {
  assert.equal(JSON.parse(readFileSync(`${ROOT}package.json`, 'utf8')).bin.sluice, 'dist/main.js');
  assert.match(readFileSync(`${ROOT}dist/main.js`, 'utf8'), /^#!\/usr\/bin\/env node\n/);
});

test('settings may be padded, empty or in other letter case', async (t) => {
  const service = await startService(t, {
    PORT: ' 0\r',
    HOST: 'localhost',
    LOG_LEVEL: 'INFO',
    BCRYPT_COST: '',
    HTTP_ENGINE: 'Node',
  });
  assert.equal(service.listening.engine, 'node');
  assert.match((await (await service.post('/hash', { raw: 'x' })).json()).secured, /^\$2b\$12\$/);
});

async function assertRefused(t, env, pattern) {
  const { exited, output } = launch(t, ['dist/main.js'], { PORT: '0', ...env });
  assert.equal(await exited, 1);
  assert.match(output.stdout + output.stderr, /^[^\n]+\n$/);
  assert.match(output.stderr, pattern);
}

for (const [name, value] of [
  ['PORT', '80a'],
  ['PORT', '65536'],
  ['HOST', '192.0.2.1'],
  ['BCRYPT_COST', '3'],
  ['BCRYPT_COST', '19'],
  ['BCRYPT_MAX_COST', '32'],
  ['HASH_THREADS', '0'],
  ['QUEUE_TIMEOUT_MS', '5s'],
  ['SHUTDOWN_DELAY_MS', '-1'],
  ['SHUTDOWN_TIMEOUT_MS', '1.5'],
  ['LOG_LEVEL', 'loud'],
  ['HTTP_ENGINE', 'steam'],
]) {
  test(`${name}=${value} exits 1 with one line that names it`, (t) =>
    assertRefused(t, { ALLOW_ANONYMOUS: 'true', [name]: value }, new RegExp(name)));
}

for (const HTTP_ENGINE of ['uws', 'node']) {
  test(`a taken port exits 1 with one line that names it (${HTTP_ENGINE})`, async (t) => {
    const { port } = await startService(t);
    await assertRefused(t, { PORT: String(port), HTTP_ENGINE }, new RegExp(`Port ${port} .* is taken.*PORT`));
  });
}

for (const signal of ['SIGTERM', 'SIGINT']) {
  test(`${signal} fails /ready, serves through the delay, finishes what was accepted, and exits 0`, async (t) => {
    const service = await startService(t, { SHUTDOWN_DELAY_MS: '4000' });
    const body = JSON.stringify(quick);
    const accepted = await rawSocket(service.port);
    accepted.write(head('POST /check', 'Content-Type: application/json', `Content-Length: ${body.length}`));

    service.child.kill(signal);
    await service.logged('shutting down');
    assert.equal((await service.get('/ready')).status, 503);
    assert.equal((await service.get('/health')).status, 200);

    const isRefused = () =>
      rawSocket(service.port).then(
        (raw) => void raw.socket.destroy(),
        () => true,
      );
    await until(isRefused, 'the port to close');
    accepted.write(body);
    assert.equal((await accepted.responses())[0].status, 200);
    assert.equal(await service.exited, 0);
  });
}

test('shutdown gives up on a request at its timeout, with a 503', async (t) => {
  const service = await startService(t, { SHUTDOWN_TIMEOUT_MS: '100', BCRYPT_MAX_COST: '25' });
  const endless = service.post('/check', { ...quick, secured: quick.secured.replace('$04$', '$25$') });
  await until(() => hashesTaken(service));
  await sleep(500);
  service.child.kill('SIGTERM');
  assert.equal((await endless).status, 503);
  assert.equal(await service.exited, 0);
});
