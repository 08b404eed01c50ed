import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import { test } from 'node:test';
import { Agent } from 'undici';
import { cases } from '../support/cases.ts';
import { certificate } from '../support/certificate.ts';
import { launch, startService } from '../support/process.ts';

const PEPPERS = `k1:${Buffer.alloc(32, 1).toString('base64')}`;

test('/wrap protects a digest, and says what is wrong with bad input', async (t) => {
  const { post, get } = await startService(t, { PEPPERS });
  const md5 = hash('md5', 'pwsalt');
  const { secured } = await (await post('/wrap', { secured: md5, digest: 'MD5', suffix: 'salt' })).json();
  assert.match((await (await post('/verify', { raw: 'pw', secured })).json()).upgraded, /^\$peppered\$v=1\$k1\$/);
  assert.equal((await post('/check', { raw: md5, secured })).status, 417);
  for (const [path, body, cause] of [
    ['/wrap', { secured: md5 }, /name of its digest/],
    ['/wrap', { secured: md5, digest: 'sha1' }, /40 hexadecimal/],
    ['/wrap', { secured: md5, digest: 'md5', salt: 'x' }, /salt: Unknown field/],
    ['/wrap', { secured, prefix: 'x' }, /digest: Required/],
    ['/verify', { raw: 'pw', secured: secured.replace('k1', 'k0') }, /Unknown pepper.*k0/],
    ['/check', { raw: 'pw', secured: secured.slice(0, 100) }, /Damaged hash/],
  ]) {
    const response = await post(path, body);
    assert.equal(response.status, 400);
    assert.match((await response.json()).detail, cause);
  }
  assert.match(await (await get('/metrics')).text(), /^password_refusals_total\{reason="damaged"\} 1$/m);
});

test('each of several tokens is taken, and the document says that one is needed', async (t) => {
  const { post, get } = await startService(t, { AUTH_TOKEN: 'first\r\n\r\n second ' });
  const statusWith = async (token) =>
    (await post('/hash', { raw: 'x' }, { headers: { authorization: `Bearer ${token}` } })).status;
  assert.deepEqual(
    [
      await statusWith('first'),
      await statusWith('second'),
      await statusWith('third'),
      (await post('/wrap', {})).status,
    ],
    [200, 200, 401, 401],
  );
  const { paths, components } = await (await get('/openapi.json')).json();
  assert.deepEqual(components.securitySchemes, { bearer: { type: 'http', scheme: 'bearer' } });
  assert.deepEqual([paths['/wrap'].post.security, 401 in paths['/wrap'].post.responses], [[{ bearer: [] }], true]);
});

test('the TLS settings serve HTTPS, and a bad setting stops the start', async (t) => {
  const { cert, files } = await certificate();
  const { url, get } = await startService(t, { TLS_CERT_FILE: files.certFile, TLS_KEY_FILE: files.keyFile });
  const { request } = await import('undici');
  const { statusCode } = await request(`${url}/health`, {
    dispatcher: new Agent({ connect: { ca: cert } }),
    reset: true,
  });
  assert.deepEqual([new URL(url).protocol, statusCode], ['https:', 200]);
  await assert.rejects(get('/health'));
  for (const [env, message] of [
    [{ TLS_CERT_FILE: files.certFile }, /TLS_KEY_FILE/],
    [{ PEPPERS: 'k1:SECRET' }, /Bad setting PEPPERS: Pepper 1 must be id:key/],
    [{ ARGON2_MEMORY_MB: '512' }, /ARGON2_MEMORY_MB: must not be above HASH_MEMORY_MB/],
  ]) {
    const { exited, output } = launch(t, ['dist/main.js'], { PORT: '0', ...env });
    assert.equal(await exited, 1);
    assert.match(output.stderr, message);
    assert.doesNotMatch(output.stderr, /SECRET/);
  }
});

async function audited(t, input, ...flags) {
  const { child, exited, output } = launch(t, [...flags, 'dist/main.js', 'audit'], { BCRYPT_COST: '10' });
  child.stdin.end(input);
  return { code: await exited, text: output.stdout.replace(/ +/g, ' ') };
}

const [current, due] = [
  `$2b$10$${'a'.repeat(53)}`,
  cases('older-hashes').find(({ format }) => format === 'argon2d').secured,
];

test('audit reads a column as a spreadsheet or psql saves it', async (t) => {
  const sheet = `\uFEFFPassword hash\r\n${current}\r\n\r\n"${due}"\r\n`;
  const psql = ` password_hash \n---------------\n ${current}\n \n ${due}\n(3 rows)\n\n`;
  for (const input of [
    sheet,
    Buffer.from(sheet, 'utf16le'),
    sheet.replaceAll('\n', ''),
    sheet.replaceAll('\r', ';;\r'),
    psql,
  ]) {
    const { code, text } = await audited(t, input);
    assert.equal(code, 0);
    assert.match(text, /^Line 1 was taken as a header.\n.*\nargon2d 0 1 0\nbcrypt 1 0 0\ntotal 1 1 0\n$/);
  }
});

test('audit lists the first refused lines, prints no hash, and keeps none in memory', async (t) => {
  const md5 = hash('md5', 'pw');
  const input = `${md5}\r\n${current.slice(0, 50)}\r\n${'x'.repeat(1e6)}\r\n${`${current}\r\n${due}\r\n`.repeat(200_000)}${md5}`;
  const { code, text } = await audited(t, input, '--max-old-space-size=24');
  assert.equal(code, 1);
  assert.match(text, /bare_digest 0 0 2\nbcrypt 200000 0 1\nunknown 0 0 1\ntotal 200000 200000 4\n/);
  assert.match(text, /line 1: .*\/wrap.*\nline 2: .*cut short.*\nline 3: .*characters\nline 400004: /);
  assert.doesNotMatch(text, new RegExp(`${md5}|aaaa|xxxx`));
});

test('audit stops at a line that would fill its memory', async (t) => {
  const { child, exited, output } = launch(t, ['--max-old-space-size=24', 'dist/main.js', 'audit']);
  child.stdin.on('error', (error) => assert.equal(error.code, 'EPIPE')).end(`${current}\n${'x'.repeat(40e6)}`);
  assert.equal(await exited, 1);
  assert.match(output.stdout, /^Row 2 is longer than 1 MiB/);
});

test('audit tells a header from a hash on the first line', async (t) => {
  for (const header of ['md5_password', 'argon2_hash', 'userPasswords', '?column?'])
    assert.equal((await audited(t, `${header}\n${current}`)).code, 0, header);
  const { code, text } = await audited(t, `abJnggxhBxyWI\n${current}`);
  assert.equal(code, 1);
  assert.match(text, /line 1: .*DES/);
});

test('audit does not pass when it has read nothing', async (t) => {
  assert.deepEqual(await audited(t, ''), { code: 1, text: 'The input has no hash.\n' });
  const { exited, output } = launch(t, ['dist/main.js', 'audit', 'hashes.txt']);
  assert.equal(await exited, 2);
  assert.match(output.stderr, /audit < hashes.txt/);
});
