import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { passwords } from 'sluice/passwords';

const PASSWORDS = ['a', 'Grüße 🌊', 'x'.repeat(16), 'y'.repeat(33), 'z'.repeat(64), 'w'.repeat(255)];

const PYTHON = `
import json, sys, argon2, nacl.pwhash
from django.conf import settings
settings.configure()
from django.contrib.auth import hashers
from passlib import hash as passlib
from werkzeug.security import generate_password_hash
def django(raw):
    hasher = hashers.PBKDF2SHA1PasswordHasher()
    return hasher.encode(raw, hasher.salt(), 1000)
makers = [
    django,
    passlib.md5_crypt.hash, passlib.apr_md5_crypt.hash, passlib.phpass.using(ident='H', rounds=7).hash,
    passlib.sha256_crypt.using(rounds=1001, salt='').hash, passlib.sha512_crypt.using(rounds=5000).hash,
    *[each.using(rounds=1000).hash for each in (passlib.pbkdf2_sha1, passlib.pbkdf2_sha256, passlib.pbkdf2_sha512)],
    *[lambda raw, name=name: generate_password_hash(raw, 'pbkdf2:%s:1000' % name) for name in ('sha1', 'sha256', 'sha512')],
    *[argon2.PasswordHasher(1, 64, 1, length, type=kind).hash for length in (4, 17, 50, 200) for kind in argon2.Type],
    lambda raw: nacl.pwhash.argon2id.str(raw.encode(), 1, 8192).ljust(128, b'\\0').decode(),
]
print(json.dumps([[raw, make(raw)] for raw in json.load(sys.stdin) for make in makers]))`;

const PHP = `
foreach (json_decode(file_get_contents('php://stdin')) as $raw)
  foreach (['$1$abcdefgh$', '$5$rounds=1234$abc$', '$6$abcdefghijklmnop$'] as $salt) $all[] = [$raw, crypt($raw, $salt)];
echo json_encode($all);`;

test('the hashes of passlib, Django, Werkzeug, argon2-cffi, libsodium, PHP and libxcrypt are checked and renewed', async (t) => {
  const hashing = passwords({ cost: 4 });
  t.after(() => hashing.close());
  const from = (program, ...args) => JSON.parse(execFileSync(program, args, { input: JSON.stringify(PASSWORDS) }));
  const libxcrypt = PASSWORDS.flatMap((raw) =>
    ['md5crypt', 'sha256crypt', 'sha512crypt'].map((method) => [
      raw,
      execFileSync('mkpasswd', ['-m', method, raw], { encoding: 'utf8' }),
    ]),
  );
  const all = [...from('/usr/bin/python3', '-c', PYTHON), ...from('php', '-r', PHP), ...libxcrypt];
  assert.equal(all.length, PASSWORDS.length * 31);
  for (const [raw, secured] of all) {
    const { upgraded } = await hashing.verify(raw, secured);
    assert.deepEqual(
      [await hashing.check(raw, upgraded ?? secured), upgraded !== undefined, await hashing.check(`${raw}!`, secured)],
      [true, true, false],
      secured,
    );
  }
});

/** Each row is a password as its user types it, and a hash of it. */
async function checkAndRenew(t, rows, count) {
  const hashing = passwords({ cost: 4 });
  t.after(() => hashing.close());
  assert.equal(rows.length, count);
  for (const [raw, secured] of rows) {
    const { matches, upgraded = secured } = await hashing.verify(raw, secured);
    assert.deepEqual(
      [matches, await hashing.check(raw, upgraded), await hashing.check(`!${raw}`, secured)],
      [true, true, false],
      `${raw} ${secured}`,
    );
  }
}

const TYPED = ['Grüße 🌊', ` it's "mine" <&> \\ `];
const madeBy = (program, ...args) => JSON.parse(execFileSync(program, args, { input: JSON.stringify(TYPED) }));

test("OpenLDAP's hashes are checked", (t) => {
  const schemes = [
    'SSHA',
    'SSHA256',
    'SSHA384',
    'SSHA512',
    'PBKDF2',
    'PBKDF2-SHA1',
    'PBKDF2-SHA256',
    'PBKDF2-SHA512',
    'CRYPT',
  ];
  // slappasswd loads only one module at a time.
  const moduleOf = (scheme) => (scheme.startsWith('PBKDF2') ? 'pw-pbkdf2' : 'pw-sha2');
  const choose = (scheme) =>
    scheme === 'CRYPT' ? ['-c', '$6$%.16s'] : ['-o', `module-load=${moduleOf(scheme)}`, '-h', `{${scheme}}`];
  const rows = TYPED.flatMap((raw) =>
    schemes.map((scheme) => [
      raw,
      execFileSync('/usr/sbin/slappasswd', [...choose(scheme), '-s', raw], { encoding: 'utf8' }),
    ]),
  );
  return checkAndRenew(t, rows, 18);
});

// Debian has no Kratos, Keycloak or better-auth, so Python's own primitives make the keys for their layouts.
const IMPORTS = `
import base64, hashlib, json, os, struct, sys, unicodedata
from passlib import hash as passlib
b64 = lambda data: base64.b64encode(data).decode()
salt = os.urandom(64)
def pbkdf2(raw, name, length): return hashlib.pbkdf2_hmac(name, raw.encode(), salt, 99, length)
def hashes(raw):
    yield passlib.scrypt.using(rounds=4).hash(raw)
    yield '$scrypt$ln=64,r=8,p=1$%s$%s' % (b64(salt), b64(hashlib.scrypt(raw.encode(), salt=salt, n=64, r=8, p=1, dklen=32)))
    for name in ('sha1', 'sha224', 'sha256', 'sha384', 'sha512'):
        yield '$pbkdf2-%s$i=99,l=18$%s$%s' % (name, b64(salt).rstrip('='), b64(pbkdf2(raw, name, 18)))
        yield '$pbkdf2-%s$99$%s$%s' % (name, b64(salt), b64(pbkdf2(raw, name, 64)))
    yield '$pbkdf2-sha384$i=99,l=32$%s$%s' % (b64(salt), b64(pbkdf2(raw, 'sha3_384', 32)))
    yield '{PBKDF2_SHA256}' + b64(struct.pack('>I', 99) + salt + pbkdf2(raw, 'sha256', 256))
    yield '$md5-crypt' + passlib.md5_crypt.hash(raw)[2:]
    yield '$sha256-crypt' + passlib.sha256_crypt.using(rounds=1000).hash(raw)[2:]
    yield '$sha512-crypt' + passlib.sha512_crypt.using(rounds=1000).hash(raw)[2:]
    text, normal = salt[:16].hex(), unicodedata.normalize('NFKC', raw + '²').encode()
    rows.append([raw + '²', '$better-auth$%s:%s' % (text, hashlib.scrypt(normal, salt=text.encode(), n=16384, r=16, p=1, maxmem=2**26).hex())])
rows = []
for raw in json.load(sys.stdin):
    for secured in hashes(raw): rows.append([raw, secured])
print(json.dumps(rows))`;

test('scrypt, PBKDF2 with any key, and the marks of Kratos are checked', (t) =>
  checkAndRenew(t, madeBy('/usr/bin/python3', '-c', IMPORTS), 36));

// PHP's own functions change each password as these programs do.
const PHP_PROGRAMS = String.raw`
function phpass($name, $password) {
  $digest = hash($name, 'saltsalt' . $password, true);
  for ($round = 0; $round < 128; $round++) $digest = hash($name, $digest . $password, true);
  $bits = implode(array_map(fn($byte) => strrev(sprintf('%08b', ord($byte))), str_split($digest)));
  $digits = './0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
  return substr(implode(array_map(fn($six) => $digits[bindec(strrev($six))], str_split($bits, 6))), 0, 43);
}
function bcrypt($password) { return password_hash($password, PASSWORD_BCRYPT, ['cost' => 4]); }
function argon2($raw, $salt, $passes, $bytes) { return bin2hex(sodium_crypto_pwhash(32, $raw, $salt, $passes, $bytes)); }
foreach (json_decode(file_get_contents('php://stdin')) as $raw) {
  [$wordpress, $phpbb] = [trim(addslashes($raw)), htmlspecialchars(trim($raw), ENT_COMPAT)];
  $outer = bcrypt(phpass('md5', $phpbb));
  $salt = str_repeat('0aZ9', 8);
  foreach ([
    '$P$5saltsalt' . phpass('md5', $wordpress),
    '$wp' . bcrypt(base64_encode(hash_hmac('sha384', $wordpress, 'wp-sha384', true))),
    '$H$5saltsalt' . phpass('md5', $phpbb),
    '$H\2y$5saltsalt$04' . chr(92) . substr($outer, 7, 22) . '$' . substr($outer, 29),
    '$S$5saltsalt' . phpass('sha512', trim($raw)),
    'U$S$5saltsalt' . phpass('sha512', md5(trim($raw))),
    md5($salt . $raw) . ":$salt:0",
    hash('sha256', $salt . $raw) . ":$salt:1",
    argon2($raw, substr($salt, 0, 16), 2, 67108864) . ":$salt:2",
    argon2($raw, str_pad('abc', 16, 'abc'), 3, 65536) . ':abc:3_32_3_65536',
    bcrypt($raw) . ':0',
  ] as $secured) $rows[] = [$raw, $secured];
}
echo json_encode($rows);`;

test('users of WordPress, phpBB, Drupal and Magento get in as they type, before and after a renewal', (t) =>
  checkAndRenew(t, madeBy('php', '-r', PHP_PROGRAMS), 22));

test("Firebase's scrypt is checked in the notations of Kratos and Supabase", (t) => {
  const signer = Buffer.alloc(64, 251);
  const rows = TYPED.flatMap((raw) => {
    const costs = ['n:16', 'r:8', 'p:1', `pass:${raw}`, 'hexsalt:73616c7407'].flatMap((each) => ['-kdfopt', each]);
    const secret = execFileSync('openssl', ['kdf', '-binary', '-keylen', '32', ...costs, 'SCRYPT']).toString('hex');
    const key = execFileSync('openssl', ['enc', '-aes-256-ctr', '-K', secret, '-iv', '0'.repeat(32)], {
      input: signer,
    });
    return [
      [raw, `$firescrypt$ln=4,r=8,p=1$c2FsdA==$${key.toString('base64')}$Bw==$${signer.toString('base64')}`],
      [
        raw,
        `$fbscrypt$v=1,n=4,r=8,p=1,ss=Bw==,sk=${signer.toString('base64url')}$c2FsdA==$${key.toString('base64url')}`,
      ],
    ];
  });
  return checkAndRenew(t, rows, 4);
});
