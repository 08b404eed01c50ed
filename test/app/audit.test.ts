import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { launch } from '../support/process.ts';

const bcrypt = `$2b$10$${'a'.repeat(53)}`;
const argon2 = (keyCharacters = 43) => `$argon2id$v=19$m=19456,t=2,p=1$c2FsdHNhbHRzYWx0$${'A'.repeat(keyCharacters)}`;
const csv = `id,name,Password Hash\n1,"Ann, ""A""\nB",${bcrypt}\n2,Bo,"${argon2()}"\n3,Cy,\n`;
const ndjson = [bcrypt, argon2(), undefined].map((passwordHash) => JSON.stringify({ id: 1, passwordHash })).join('\n');

async function audited(t, input, ...args) {
  const { child, exited, output } = launch(t, ['dist/main.js', 'audit', ...args], { BCRYPT_COST: '10' });
  child.stdin.end(input);
  return { code: await exited, text: (output.stdout + output.stderr).replace(/ +/g, ' ') };
}

test('audit --column gives one result for every form of an export', async (t) => {
  for (const input of [
    csv,
    `Password hash,,\nUsers of May\n\n${csv}`,
    Buffer.from(`\uFEFF${csv.replaceAll('\n', '\r\n')}`, 'utf16le'),
    `sep=;\npassword_hash;size\n${bcrypt};1,5\n${argon2()};2\nNULL;3\n`,
    `name\tpassword_hash\n5" disk\t${bcrypt}\nBo\t${argon2()}\nCy\t\\N\n`,
    ` id | password_hash\n----+----\n 1 | ${bcrypt}\n 2 | ${argon2()}\n 3 | \n(3 rows)\n`,
    `Users\npassword_hash\n${bcrypt}\n${argon2()}\nNULL\n`,
    ndjson,
    `# Users of May\n${ndjson}`,
  ]) {
    const { code, text } = await audited(t, input, '--column', 'password_hash');
    assert.match(text, /^Rows with no hash: 1.\n.*\nargon2id 1 0 0\nbcrypt 1 0 0\ntotal 2 0 0\n$/);
    assert.equal(code, 0);
  }
  assert.equal((await audited(t, JSON.stringify({ a: [{ hash: bcrypt }] }), '--column=a.0.hash')).code, 0);
});

test('audit names what is wrong with an export, and shows none of it', async (t) => {
  for (const [input, column, cause] of [
    [csv, undefined, /line 1: .*--column NAME/],
    [ndjson, undefined, /line 1: .*--column NAME/],
    ['', 'hash', /The input has no hash/],
    [csv, 'secret', /No header names the column secret/],
    [ndjson, 'secret', /No line has the field secret/],
    [`${csv}4,Di,${argon2()}`, 'password_hash', /line 6: It has 5 fields, and the header has 3/],
    [`${csv}4,"Di,${bcrypt}`, 'password_hash', /Row 5 has a quote that is never closed/],
    [`a,hash\n"x,${bcrypt}\n"y,${bcrypt}\n`, 'hash', /line 2: A quote opens/],
    [`hash,hash\n${bcrypt},x`, 'hash', /more than once/],
    [`${ndjson}\n{"passwordHash":"${bcrypt}`, 'passwordHash', /line 4: It is not one whole JSON object/],
    [JSON.stringify([{ hash: bcrypt }]), 'hash', /jq -c/],
  ]) {
    const { code, text } = await audited(t, input, ...(column ? ['--column', column] : []));
    assert.match(text, cause);
    assert.doesNotMatch(text, /aaaa|AAAA/);
    assert.equal(code, 1);
  }
});

test('an Argon2 key of an unusual length fails the audit until the length is confirmed', async (t) => {
  const input = [argon2(), argon2(32), argon2(32)].join('\n');
  const { code, text } = await audited(t, input);
  assert.match(text, /argon2id 1 0 0\n[\s\S]*24 bytes: 2, first on line 2\..*--key-bytes 24/);
  assert.equal(code, 1);
  const codeWith = async (bytes) => (await audited(t, input, '--key-bytes', bytes)).code;
  assert.deepEqual([await codeWith('24'), await codeWith('20'), await codeWith('many')], [0, 1, 2]);
});

test('the service loads the audit, with its CSV library, only for a command', () => {
  assert.match(readFileSync('dist/main.ts.mjs', 'utf8'), /import\("\.\/app\/command-line/);
  assert.doesNotMatch(readFileSync('dist/main.ts.mjs', 'utf8'), /from "\.\/app\/(command-line|audit)/);
  assert.doesNotMatch(readFileSync('dist/_linked/sluice.js', 'utf8'), /CSV_INVALID_CLOSING_QUOTE/);
});
