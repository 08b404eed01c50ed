import assert from 'node:assert/strict';
import { pbkdf2Sync, scryptSync } from 'node:crypto';
import { test } from 'node:test';
import { hashSync as argon2 } from '@node-rs/argon2';
import { compareSync, hashSync } from 'bcryptjs';
import { cases } from '../support/cases.ts';
import { startService } from '../support/process.ts';
import { sleep, until } from '../support/wait.ts';

const django = (raw) => `pbkdf2_sha256$10$salt$${pbkdf2Sync(raw, 'salt', 10, 32, 'sha256').toString('base64')}`;
const scrypt = (raw, logN) =>
  `{scrypt}$${logN.toString(16)}0801$c2FsdA==$${scryptSync(raw, 'salt', 32, { N: 2 ** logN, maxmem: 2 ** 27 }).toString('base64')}`;

async function start(t, env = {}, args = undefined) {
  const service = await startService(t, { BCRYPT_COST: '5', ...env }, args);
  return {
    ...service,
    verify: async (raw, secured) => (await service.post('/verify', { raw, secured })).json(),
    checks: async (raw, secured) => (await service.post('/check', { raw, secured })).status === 200,
    metrics: async () => (await service.get('/metrics')).text(),
  };
}

for (const [env, renewed] of [
  [{}, /^\$(2b\$05|bcrypt-sha256\$v=2,t=2b,r=5)\$/],
  [{ HASH_ENGINE: 'native' }, /^\$(2b\$05|bcrypt-sha256\$v=2,t=2b,r=5)\$/],
  [{ HASH_ALGORITHM: 'argon2id' }, /^\$argon2id\$v=19\$m=19456,t=2,p=1\$/],
]) {
  test(`a weak hash is renewed once, to one that takes the same password (${JSON.stringify(env)})`, async (t) => {
    const { verify, checks } = await start(t, env);
    for (const { format, raw, secured } of [...cases('foreign-hashes'), { raw: 'x', secured: hashSync('x', 4) }]) {
      const { matches, upgraded } = await verify(raw, secured);
      assert.match(upgraded, renewed, format);
      assert.deepEqual(
        [matches, await verify(raw, upgraded), await checks(raw, upgraded)],
        [true, { matches: true }, true],
      );
      assert.deepEqual(await verify(`${raw}x`, upgraded), { matches: false }, format);
    }
    assert.deepEqual(
      [await verify('y', hashSync('x', 4)), await verify('x', null)],
      [{ matches: false }, { matches: false }],
    );
  });

  test(`a renewed hash reads as much of a password as the old one (${JSON.stringify(env)})`, async (t) => {
    const { verify, checks } = await start(t, env);
    const long = 'é'.repeat(36);
    const { upgraded: cut } = await verify(`${long}one`, hashSync(`${long}two`, 4));
    assert.match(cut, /^\$2b\$05\$/);
    assert.deepEqual(
      [await verify(`${long}three`, cut), await verify(long, cut)],
      [{ matches: true }, { matches: true }],
    );
    for (const raw of [long, `${long}one`, 'a\0b']) {
      const { upgraded: whole } = await verify(raw, django(raw));
      assert.match(whole, env.HASH_ALGORITHM ? /^\$argon2id/ : /^\$bcrypt-sha256\$v=2/);
      assert.deepEqual([await checks(raw, whole), await checks(`${raw}x`, whole)], [true, false]);
    }
  });

  test(`a strong hash is never renewed (${JSON.stringify(env)})`, async (t) => {
    const { verify } = await start(t, env);
    const strong = [
      [65_536, 1],
      [19_456, 2],
      [7168, 5],
    ].map(([memoryCost, timeCost]) => argon2('x', { memoryCost, timeCost }));
    for (const secured of [...strong, scrypt('x', 16)]) assert.deepEqual(await verify('x', secured), { matches: true });
    // Spring's defaults are better than bcrypt, and just short of OWASP's.
    for (const secured of [argon2('x', { memoryCost: 16_384 }), scrypt('x', 14), hashSync('x', 6)])
      assert.equal('upgraded' in (await verify('x', secured)), 'HASH_ALGORITHM' in env);
  });
}

test('with argon2id, /hash makes that, of a password of any length', async (t) => {
  const { post, verify } = await start(t, { HASH_ALGORITHM: 'Argon2id' });
  const raw = 'a'.repeat(100);
  const { secured } = await (await post('/hash', { raw })).json();
  assert.match(secured, /^\$argon2id\$v=19\$m=19456,t=2,p=1\$.{22}\$.{43}$/);
  assert.deepEqual(
    [await verify(raw, secured), await verify(raw.slice(1), secured)],
    [{ matches: true }, { matches: false }],
  );
});

test('a hash of any spelling still checks, and is renewed from NFC', async (t) => {
  const { verify, checks } = await start(t);
  const [nfc, nfd, windows] = ['Vi\u1ec7t', 'Vie\u0323\u0302t', 'Vi\u00ea\u0323t'];
  const all = [nfc, nfd, windows];
  for (const [stored, spellings] of [
    [nfc, all],
    [nfd, all],
    [windows, [windows]],
  ])
    for (const typed of spellings) {
      const secured = hashSync(stored, 4);
      const { upgraded } = await verify(typed, secured);
      assert.deepEqual([await checks(typed, secured), compareSync(nfc, upgraded)], [true, true]);
      for (const next of all) assert.deepEqual(await verify(next, upgraded), { matches: true });
    }
});

test('a renewal in NFC neither loses nor gains an ending that bcrypt does not read', async (t) => {
  const { verify, checks } = await start(t);
  // 72 bytes, and 48 in NFC.
  const shrinking = 'u\u0308'.repeat(24);
  const cut = await verify(`${shrinking}typo`, hashSync(`${shrinking}usual`, 4));
  assert.ok(await checks(`${shrinking}usual`, cut.upgraded));
  // 36 bytes, and 72 in NFC.
  const growing = '\u0958'.repeat(12);
  const { upgraded } = await verify(growing, hashSync(growing, 4));
  assert.deepEqual([await checks(growing, upgraded), await checks(`${growing}x`, upgraded)], [true, false]);
});

test('a password with a long run of combining marks is tried only as it was sent', async (t) => {
  const { verify } = await start(t);
  const matches = async (raw, stored) => (await verify(raw, django(stored))).matches;
  const [most, more] = [30, 31].map((count) => `a${'\u0301'.repeat(count)}`);
  assert.deepEqual(
    [await matches(most, most.normalize()), await matches(more, more.normalize()), await matches(more, more)],
    [true, false, true],
  );
});

test('an unknown user takes a turn on the pool, a missing field is no unknown user, and all is counted', async (t) => {
  const { verify, checks, metrics } = await start(t);
  await verify('x', null);
  assert.match(await metrics(), /^worker_pool_tasks_total\{pool="bcrypt",outcome="completed"\} 1$/m);
  assert.equal((await verify('x', undefined)).status, 400);
  await verify('x', django('x'));
  await checks('y', django('x'));
  assert.deepEqual((await metrics()).match(/^password_.*/gm), [
    'password_checks_total{format="none",outcome="mismatch"} 1',
    'password_checks_total{format="django_pbkdf2_sha256",outcome="match"} 1',
    'password_checks_total{format="django_pbkdf2_sha256",outcome="mismatch"} 1',
    'password_renewals_total{format="django_pbkdf2_sha256",outcome="renewed"} 1',
  ]);
});

test('the match is answered when its renewal fails', async (t) => {
  const raw = 'end this thread';
  const { verify, logged } = await start(t, {}, [
    '--require',
    './test/support/programs/dying-worker.cjs',
    'dist/main.js',
  ]);
  assert.deepEqual(await verify(raw, django(raw)), { matches: true });
  assert.equal((await logged('renewing a hash failed')).err.code, 'SLUICE_WORKER_DIED');
});

test('the match is answered when its renewal finds no thread', async (t) => {
  const { verify, post, metrics } = await start(t, {
    HASH_THREADS: '1',
    BCRYPT_MAX_COST: '25',
    QUEUE_LIMIT: '2',
    QUEUE_TIMEOUT_MS: '2000',
  });
  const endless = { raw: 'x', secured: hashSync('x', 4).replace('$04$', '$25$') };
  const [first, last] = [new AbortController(), new AbortController()];
  const reaches = (gauge) => until(async () => (await metrics()).includes(gauge));
  post('/check', endless, { signal: first.signal }).catch(() => {});
  await reaches('running_tasks{pool="bcrypt"} 1');
  const login = verify('x', django('x'));
  await reaches('queued_tasks{pool="bcrypt"} 1');
  post('/check', endless, { signal: last.signal }).catch(() => {});
  await reaches('queued_tasks{pool="bcrypt"} 2');
  first.abort();
  assert.deepEqual(await login, { matches: true });
  assert.match(await metrics(), /password_renewals_total\{.*outcome="failed"\} 1/);
  last.abort();
});

test('running hashes share HASH_MEMORY_MB, and one whose caller has left keeps its share until it ends', async (t) => {
  const { post, metrics } = await start(t, {
    HASH_THREADS: '4',
    HASH_MEMORY_MB: '100',
    ARGON2_MAX_PASSES: '1000',
    QUEUE_LIMIT: '0',
  });
  const heavy = { raw: 'x', secured: argon2('x', { memoryCost: 8 }).replace('m=8,t=2', 'm=65536,t=1000') };
  await post('/check', { raw: 'x', secured: argon2('x', { memoryCost: 8 }) });
  const leaving = new AbortController();
  const left = assert.rejects(post('/check', heavy, { signal: leaving.signal }));
  await until(async () => (await metrics()).includes('running_tasks{pool="bcrypt"} 1'));
  await sleep(300);
  leaving.abort();
  await left;
  await until(async () => (await metrics()).includes('outcome="cancelled"} 1'));
  assert.equal((await post('/check', { raw: 'x', secured: argon2('x') })).status, 200);
  assert.equal((await (await post('/check', heavy)).json()).code, 'SLUICE_QUEUE_FULL');
});
