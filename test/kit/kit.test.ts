import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { stripVTControlCharacters } from 'node:util';
import { readEnvFile } from '../../src/kit/env-file.ts';
import { withAllPlatforms } from '../../src/kit/lock.ts';
import { readable } from '../../src/kit/readable-log.ts';
import { launch, ROOT } from '../support/process.ts';
import { scratchFolder } from '../support/programs.ts';

async function kit(t, ...args) {
  const { exited, output } = launch(t, [join(ROOT, 'dist/kit/main.js'), ...args], {}, { cwd: scratchFolder() });
  return { code: await exited, ...output };
}

test('--help lists the commands, and a mistake is named', async (t) => {
  const help = await kit(t, '--help');
  assert.deepEqual(
    [help.code, help.stdout.match(/^ {2}\w+/gm).map((word) => word.trim())],
    [0, ['new', 'build', 'dev', 'upgrade']],
  );
  for (const [args, cause] of [
    [['make'], /no command make/],
    [['new'], /given 0 arguments/],
    [['new', 'my', 'shop'], /quote a path/],
    [['dev', '--inspekt'], /no option --inspekt/],
    [['build'], /no src\/main.ts here/],
    [['upgrade', 'x'], /no package.json/],
  ]) {
    const { code, stderr } = await kit(t, ...args);
    assert.equal(code, 1);
    assert.match(stderr, cause);
  }
});

test('new refuses a folder that is not empty, and leaves nothing half-written', async (t) => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'notes'), 'mine');
  for (const target of [folder, join(folder, 'notes')])
    assert.match((await kit(t, 'new', target)).stderr, /not an empty folder/);

  // The folder's own path fits in the system's limit, and those of its files do not.
  let deep = join(folder, 'deep');
  while (deep.length < 3880) deep = join(deep, 'd'.repeat(199));
  assert.match((await kit(t, 'new', join(deep, 'x'.repeat(4085 - deep.length)))).stderr, /cannot be written/);
  assert.deepEqual(readdirSync(folder), ['notes']);
});

test('a new service is a few files, named after its folder, with a lock for every platform', async (t) => {
  const folder = join(scratchFolder(), 'Mühlen Shop');
  mkdirSync(folder);
  assert.equal((await kit(t, 'new', folder)).code, 0);
  const read = (file) => readFileSync(join(folder, file), 'utf8');
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  assert.ok(files.length - 2 <= 16 && existsSync(join(folder, 'vendor/sluice.tgz')));
  assert.ok(read('src/main.ts').trimEnd().split('\n').length <= 30);
  assert.equal(JSON.parse(read('package.json')).name, 'muhlen-shop');

  const binaries = (text) => Object.keys(JSON.parse(text).packages).filter((path) => path.includes('@uwsjs/'));
  assert.deepEqual(binaries(read('package-lock.json')), binaries(readFileSync('package-lock.json', 'utf8')));
  assert.deepEqual(read('package-lock.json').match(/"resolved": ".*"/g), ['"resolved": "file:vendor/sluice.tgz"']);
});

test('a lock that npm has left without some platforms gets them back', () => {
  const tested = JSON.parse(readFileSync('package-lock.json', 'utf8'));
  const kept = Object.entries(tested.packages).filter(([path]) => !/@uwsjs\/(darwin|win32)/.test(path));
  assert.deepEqual(withAllPlatforms({ ...tested, packages: Object.fromEntries(kept) }, tested), tested);
});

test('.env is read as any editor saves it, and a bad line is named without its text', (t) => {
  process.chdir(scratchFolder());
  t.after(() => process.chdir(ROOT));
  assert.deepEqual(readEnvFile(), {});
  const text = `A=plain\n  # note\n\nB="two words" # note\nexport C='é#'\nD=\nE="one\ntwo"\n`;
  const windows = `\ufeff${text.replaceAll('\n', '\r\n')}`;
  for (const bytes of [text, windows, Buffer.from(windows, 'utf16le')]) {
    writeFileSync('.env', bytes);
    assert.deepEqual({ ...readEnvFile() }, { A: 'plain', B: 'two words', C: 'é#', D: '', E: 'one\ntwo' });
  }
  writeFileSync('.env', `${text}TOKEN hunter2\n`);
  assert.throws(readEnvFile, { message: 'Line 9 of .env is not like NAME=value' });
  for (const value of ['"{\\"k\\":1}"', "'it's'", '"a" b', '"open', 'pass#word', '#fff', '"x\\"#y"']) {
    writeFileSync('.env', `${text}F=${value}\n`);
    assert.throws(readEnvFile, /^Error: Line 9 of .env would be cut at a quote or a #; put its value in quotes/, value);
  }
  writeFileSync('.env', `F='{"k":1}'\nG=it's "so" # note\nH= # none`);
  assert.deepEqual({ ...readEnvFile() }, { F: '{"k":1}', G: `it's "so"`, H: '' });
  writeFileSync('.env', 'TOKEN= \nNEXT=1\nDIR="C:\\dir\\"\nSIZE=15"\n');
  assert.deepEqual(readEnvFile(), { TOKEN: '', NEXT: '1', DIR: 'C:\\dir\\', SIZE: '15"' });
  writeFileSync('.env', Buffer.from('A=é', 'latin1'));
  assert.throws(readEnvFile, /save it as UTF-8/);
});

test("a log line is made readable, and a client's text cannot steer the terminal", () => {
  const time = new Date(2026, 0, 5, 8, 9, 10).toISOString();
  const err = { stack: 'Error: outer\n    at main.ts:1', cause: { stack: 'Error: inner' } };
  const line = JSON.stringify({ time, level: 'error', msg: 'failed', path: '/a\x1b[2J', user: 'two words', err });
  assert.equal(
    stripVTControlCharacters(readable(line)),
    '08:09:10 error failed path=/a\\x1b[2J user="two words"\n  Error: outer\n      at main.ts:1\n  Caused by Error: inner',
  );
  for (const other of ['plain text', '{"a":1}', 'null']) assert.equal(readable(other), other);
});
