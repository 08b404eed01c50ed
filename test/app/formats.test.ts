import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { type Recipe, UnusableHashError } from '../../src/lib/passwords/formats/format.ts';
import { parseHash } from '../../src/lib/passwords/formats/index.ts';
import { findMatch } from '../../src/lib/passwords/passwords.worker.ts';
import { cases } from '../support/cases.ts';
import { startService } from '../support/process.ts';

const FOREIGN = [...cases('foreign-hashes'), ...cases('owners-hashes'), ...cases('older-hashes')];
const sample = (format) => FOREIGN.find((each) => each.format === format).secured;

function isPossibleArgon2(text) {
  const key = /\$argon2.*,[pt]=\d+\$[^$]+\$(.{6,})$/.exec(text)?.[1];
  return key !== undefined && Buffer.from(key, 'base64').toString('base64').startsWith(key);
}

for (const HASH_ENGINE of ['bcryptjs', 'native']) {
  test(`/check takes other systems' hashes, and bcrypt's own (${HASH_ENGINE})`, async (t) => {
    const { post } = await startService(t, { HASH_ENGINE });
    const statusOf = async (raw, secured) => (await post('/check', { raw, secured })).status;
    for (const { format, raw, secured } of FOREIGN)
      assert.deepEqual(
        await Promise.all([statusOf(raw, `${secured}  `), statusOf(`x${raw}`, secured)]),
        [200, 417],
        format,
      );
    for (const { why, raw, secured, status } of cases('bcrypt'))
      assert.equal(await statusOf(raw, secured), status, why);
    const { secured } = await (await post('/hash', { raw: 'é' })).json();
    assert.deepEqual([secured.slice(0, 7), await statusOf('é', secured)], ['$2b$04$', 200]);
  });
}

test('the two engines agree on long passwords, NULs and damaged salts', async () => {
  const { hashSync } = await import('bcryptjs');
  const passwords = fc.string({ unit: fc.constantFrom('a', '\0', 'é', '🌊', 'a'.repeat(35)), maxLength: 8 });
  const property = fc.asyncProperty(
    passwords,
    passwords,
    fc.constantFrom('.', 'e', 'f'),
    async (stored, typed, last) => {
      const made = hashSync(stored, `$2a$04$${'k'.repeat(21)}e`);
      const { recipe } = parseHash(made.slice(0, 28) + last + made.slice(29));
      const found = await findMatch(recipe, [typed, stored], 'native');
      assert.equal(found, await findMatch(recipe, [typed, stored], 'bcryptjs'));
      assert.equal(found >= 0, last === 'e');
    },
  );
  await fc.assert(property, { seed: 15, numRuns: 100 });
});

test('a hash that its column has cut is named as such, unless its owner would still check it', async () => {
  for (const { format, raw, secured } of FOREIGN) {
    for (const width of [32, 40, 50, 60, 64].filter((each) => each < secured.length)) {
      const cut = secured.slice(0, width);
      // A key of 16 bytes is left, which ASP.NET takes too: PBKDF2's shorter keys begin its longer ones.
      if (/^AQAAAA.{10}E.{43}$/.test(cut)) assert.equal(await findMatch(parseHash(cut).recipe, ['x', raw]), 1);
      // Argon2 allows any key length, and a key without stray bits may be whole. It then matches nothing.
      else if (isPossibleArgon2(cut)) assert.equal(await findMatch(parseHash(cut).recipe, [raw]), -1);
      else assert.throws(() => parseHash(cut), /cut short/, `${format} at ${width}`);
    }
  }
});

test('a damaged hash is a fault that quotes nothing of it, or can be checked', async () => {
  const cheap = cases('foreign-hashes').filter(({ format }) => !format.includes('{pbkdf2'));
  const edits = fc.tuple(
    fc.constantFrom(...cheap),
    fc.nat(),
    fc.nat(2),
    fc.constantFrom('', '$', '=', '0', ',', 'é', 'A', '-'),
  );
  const property = fc.asyncProperty(edits, async ([{ secured }, place, removed, added]) => {
    const at = place % secured.length;
    let recipe: Recipe;
    try {
      ({ recipe } = parseHash(secured.slice(0, at) + added + secured.slice(at + removed)));
    } catch (error) {
      return assert.ok(error instanceof UnusableHashError && !error.message.includes(secured.slice(-12, -4)), error);
    }
    const work =
      (recipe.iterations ?? 0) +
      (recipe.n ?? 0) +
      (recipe.kibibytes ?? 0) * (recipe.passes ?? 0) +
      2 ** (recipe.cost ?? 0) * 100;
    if (work < 30_000) assert.equal(await findMatch(recipe, ['wrong'], 'native'), -1);
  });
  await fc.assert(property, { seed: 15, numRuns: 1500 });
});

test('what is too costly or not supported is a 400 that names the cause', async (t) => {
  const { post } = await startService(t);
  const argon2 = sample('$argon2id$');
  const longKey = Buffer.concat([Buffer.from('0100000000000f424000000010', 'hex'), Buffer.alloc(16 + 400)]);
  for (const [secured, cause] of [
    [argon2.replace('m=256', 'm=4194304'), /memory m.*256.*HASH_MEMORY_MB/],
    [argon2.replace('t=2', 't=4000000000'), /time cost t.*16.*ARGON2_MAX_PASSES/],
    [sample('spring {scrypt}').replace('$80801', '$180801'), /N, r and p.*HASH_MEMORY_MB/],
    [sample('spring {scrypt}').replace('$80801', '$808ff'), /parallelism p.*SCRYPT_MAX_PARALLELISM/],
    [sample('django pbkdf2_sha256$').replace('$1000$', '$2000000000$'), /iterations.*PBKDF2_MAX_ITERATIONS/],
    [longKey.toString('base64'), /20 blocks.*PBKDF2_MAX_ITERATIONS/],
    [sample('wordpress phpass $P$').replace('$P$6', '$P$S'), /cost.*PHPASS_MAX_COST/],
    [sample('wordpress $wp$2y$').replace('$04$', '$31$'), /cost.*BCRYPT_MAX_COST/],
    [sample('passlib $bcrypt-sha256$ v2').replace('r=4', 'r=31'), /cost.*BCRYPT_MAX_COST/],
    [sample('sha512crypt').replace('=6000', '=999999999'), /rounds.*SHA_CRYPT_MAX_ROUNDS/],
    [sample('werkzeug scrypt').replace('32768', '1048576'), /HASH_MEMORY_MB/],
    [Buffer.alloc(64, 1).toString('base64'), /Unsupported hash: Firebase's scrypt/],
    [`scrypt:2:131072:16$salt$${'a'.repeat(128)}`, /N, r and p.*HASH_MEMORY_MB/],
    [`$S$S${'a'.repeat(51)}`, /cost.*PHPASS_MAX_COST/],
    [`$H\\2y$Ssaltsalt$04\\${'a'.repeat(22)}$${'a'.repeat(31)}`, /phpass cost.*PHPASS_MAX_COST/],
    [`$H\\2y$9saltsalt$31\\${'a'.repeat(22)}$${'a'.repeat(31)}`, /cost.*BCRYPT_MAX_COST/],
    [`${'a'.repeat(64)}:salt:3_32_2_1073741824`, /HASH_MEMORY_MB/],
    [`$firescrypt$ln=20,r=8,p=1$c2FsdA==$${'A'.repeat(86)}==$Bw==$${'A'.repeat(86)}==`, /HASH_MEMORY_MB/],
    [`$scrypt$ln=16,r=8,p=1$c2FsdA==$${'A'.repeat(43)}=`, /ln may be N or log2\(N\)/],
    [`$pbkdf2-sha512$i=1000,l=64$c2FsdA$${'A'.repeat(43)}`, /cut short/],
    [`{SSHA}${'A'.repeat(28)}`, /cut short/],
    ['{CRYPT}abJnggxhB/yWI', /Unsupported hash: DES/],
    [`${'a'.repeat(32)}:${'b'.repeat(128)}`, /^(?!.*\/wrap).*put \$better-auth\$ before it/],
    [`${'a'.repeat(64)}:salt:1:2`, /^(?!.*\/wrap).*Magento's hash of an older hash/],
    [`${'a'.repeat(32)}:${'b'.repeat(32)}`, /^(?!.*\/wrap).*Joomla.*scrypt or PBKDF2/],
    ['$y$j9T$salt$checksum', /Unsupported hash: yescrypt/],
    ['{noop}hunter2', /Unsupported hash.*\{noop\}/],
    ['sha1$salt$key', /Unsupported hash: a salted.*Django.*\/wrap.*Werkzeug.*cannot be wrapped/],
    [`sha256$salt$${'a'.repeat(64)}`, /Unsupported hash: an old Werkzeug's HMAC, which cannot be wrapped$/],
    ['a'.repeat(96), /Unsupported hash: a bare SHA-224 or SHA-384/],
    ['abJnggxhB/yWI', /Unsupported hash: DES/],
    [`$3$$${'a'.repeat(32)}`, /Unsupported hash: Windows's NT/],
    ['AB56B4D92B40713ACC5AF89985D4B786', /Unsupported hash: a bare MD5.*\/wrap/],
  ]) {
    for (const path of ['/check', '/verify']) {
      const response = await post(path, { raw: 'x', secured });
      assert.equal(response.status, 400);
      assert.match((await response.json()).detail, cause);
    }
  }
});

test('scrypt may fill the memory ceiling exactly, and its p blocks count', async (t) => {
  const { post } = await startService(t, { HASH_MEMORY_MB: '32' });
  const statusOf = async (costs) =>
    (await post('/check', { raw: 'x', secured: `scrypt:${costs}$salt$${'a'.repeat(128)}` })).status;
  assert.deepEqual([await statusOf('32768:8:1'), await statusOf('2:131072:16')], [417, 400]);
});

test('a stray space at a WordPress login is not hashed into a renewal', async (t) => {
  const { post } = await startService(t);
  const { raw, secured } = FOREIGN.find(({ format }) => format === 'wordpress phpass $P$');
  const verdictOf = async (typed) => (await post('/verify', { raw: typed, secured })).json();
  assert.deepEqual(await verdictOf(`${raw} `), { matches: true });
  assert.match((await verdictOf(raw)).upgraded, /^\$2b\$/);
});
