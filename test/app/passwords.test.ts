import assert from 'node:assert/strict';
import { test } from 'node:test';
import { compareSync } from 'bcryptjs';
import { cases } from '../support/cases.ts';
import { hashesTaken, startService } from '../support/process.ts';
import { sleep, until } from '../support/wait.ts';

const [quick] = cases('bcrypt');
/** A well-formed hash that takes 2^cost rounds to fail against. */
const costly = (cost) => ({ raw: 'x', secured: quick.secured.replace('$04$', `$${cost}$`) });

test('POST /check', async (t) => {
  const service = await startService(t);
  for (const { why, raw, secured, status } of cases('bcrypt')) {
    await t.test(`${status}: ${why}`, async () => {
      const response = await service.post('/check', { raw, secured });
      assert.equal(response.status, status);
      if (status !== 400) assert.equal(await response.text(), '');
    });
  }
  await t.test('a prefix in other letter case, and white space on both sides', async () => {
    assert.equal((await service.post('/check', { ...quick, secured: `\t{BCRYPT}${quick.secured}\n` })).status, 200);
  });
  await t.test('says whether a hash is malformed or too costly', async () => {
    const detailOf = async (body) => (await (await service.post('/check', body)).json()).detail;
    assert.match(await detailOf(costly(19)), /secured: Hash too costly.*limit of 18/);
    assert.match(await detailOf({ ...quick, secured: quick.secured.slice(0, 50) }), /secured: Malformed.*fewer/);
    assert.match(await detailOf({ ...quick, secured: `${quick.secured.slice(0, 59)}!` }), /secured: Malformed/);
  });
});

test('POST /hash', async (t) => {
  const service = await startService(t, { BCRYPT_COST: '5' });
  await t.test('makes a freshly salted hash at the configured cost', async () => {
    const raw = ' café 🌊 ';
    const hash = async () => (await (await service.post('/hash', { raw })).json()).secured;
    const secured = await hash();
    assert.match(secured, /^\$2b\$05\$.{53}$/);
    assert.ok(compareSync(raw, secured));
    assert.notEqual(await hash(), secured);
    assert.equal((await service.post('/check', { raw: raw.trim(), secured })).status, 417);
  });
  const hashOf = async (raw) => (await (await service.post('/hash', { raw })).json()).secured;
  const checks = async (raw, secured) => (await service.post('/check', { raw, secured })).status === 200;
  await t.test('takes a long password or a NUL, and only that password matches', async () => {
    assert.match(await hashOf('x'.repeat(71)), /^\$2b\$/);
    // NFC makes the last one longer: 36 bytes become 72.
    for (const raw of ['x'.repeat(72), '🌊'.repeat(18), 'x'.repeat(4096), 'a\0a', '\u0958'.repeat(12)]) {
      const secured = await hashOf(raw);
      assert.match(secured, /^\$bcrypt-sha256\$v=2,t=2b,r=5\$.{54}$/);
      const tried = [raw, `${raw}k`, raw.slice(0, -2)];
      assert.deepEqual(await Promise.all(tried.map((other) => checks(other, secured))), [true, false, false]);
    }
  });
  await t.test('hashes the NFC form, which every spelling matches', async () => {
    // NFC, NFD, and as Windows types Vietnamese.
    const spellings = ['Vi\u1ec7t', 'Vie\u0323\u0302t', 'Vi\u00ea\u0323t'];
    for (const raw of spellings) {
      const secured = await hashOf(raw);
      assert.ok(compareSync(spellings[0], secured));
      for (const typed of spellings) assert.ok(await checks(typed, secured));
      assert.ok(!(await checks('Viet', secured)));
    }
  });
});

/** Occupies a thread for far longer than any test runs, until the returned function is called. */
async function occupy(service) {
  const [leaving, before] = [new AbortController(), await hashesTaken(service)];
  const left = service.post('/check', costly(25), { signal: leaving.signal }).then(
    ({ status }) => status,
    (error) => error.name,
  );
  await until(async () => (await hashesTaken(service)) > before);
  // Time for the thread to start and begin the hash.
  await sleep(400);
  return async () => {
    leaving.abort();
    assert.equal(await left, 'AbortError');
  };
}

const ONE_THREAD = { HASH_THREADS: '1', BCRYPT_MAX_COST: '25' };

test('hashing leaves the event loop free, and is stopped when its caller leaves', async (t) => {
  const service = await startService(t, { ...ONE_THREAD, QUEUE_TIMEOUT_MS: '30000', BCRYPT_COST: '10' });
  const leaveRunning = await occupy(service);
  const leaveQueued = await occupy(service);
  assert.equal((await service.get('/health')).status, 200);
  await leaveQueued();
  await leaveRunning();
  assert.equal((await service.post('/check', quick)).status, 200);
  assert.deepEqual(
    service
      .logs()
      .map(({ msg }) => msg)
      .filter((msg) => msg !== 'request'),
    ['listening'],
  );
});

for (const [bound, env, code] of [
  ['waiting time', { QUEUE_TIMEOUT_MS: '50' }, 'SLUICE_QUEUE_TIMEOUT'],
  ['length', { QUEUE_LIMIT: '0' }, 'SLUICE_QUEUE_FULL'],
]) {
  test(`the queue is bounded in ${bound}`, async (t) => {
    const service = await startService(t, { ...ONE_THREAD, ...env });
    const leave = await occupy(service);
    const response = await service.post('/check', quick);
    assert.equal(response.status, 503);
    assert.match(response.headers.get('retry-after'), /^[1-9]\d*$/);
    assert.equal((await response.json()).code, code);
    await leave();
  });
}

test('a worker that dies fails its one request, shows no internals, and is replaced', async (t) => {
  const service = await startService(t, { HASH_THREADS: '1' }, [
    '--require',
    './test/support/programs/dying-worker.cjs',
    'dist/main.js',
  ]);
  const [doomed, next] = await Promise.all([
    service.post('/check', { ...quick, raw: 'end this thread' }),
    sleep(20).then(() => service.post('/check', quick)),
  ]);
  assert.deepEqual([next.status, (await service.post('/check', quick)).status], [200, 200]);
  assert.deepEqual(await doomed.json(), {
    type: 'about:blank',
    title: 'Internal Server Error',
    status: 500,
    detail: 'The server failed to handle the request',
    code: 'SLUICE_INTERNAL',
  });
  assert.equal((await service.logged('request failed')).err.code, 'SLUICE_WORKER_DIED');
  assert.ok(!service.output.stdout.includes('end this thread') && !service.output.stdout.includes(quick.secured));
});
