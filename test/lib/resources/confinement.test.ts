import assert from 'node:assert/strict';
import { once } from 'node:events';
import { renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { test } from 'node:test';
import { nest, path } from '../../../src/lib/index.ts';
import { resources } from '../../../src/lib/resources/index.ts';
import { bind, onEachEngine } from '../../support/server.ts';
import { exchange, head } from '../../support/socket.ts';
import { folderWith } from './folder.ts';

const TREE = {
  'secret.txt': 'secret',
  'public-not/index.html': 'secret',
  'public/a.txt': 'a',
  'public/docs/index.html': 'docs',
  'public/.env': 'secret',
  'public/.git/config': 'secret',
  'public/inside.txt': { link: 'a.txt' },
  'public/outside.txt': { link: '../secret.txt' },
  'public/beside': { link: '../public-not' },
  'public/hidden.txt': { link: '.env' },
  'public/.alias': { link: 'a.txt' },
  'public/loop': { link: 'loop' },
  'public/linked/index.html': { link: '../../secret.txt' },
  'public/a.txt.gz': { link: '../secret.txt' },
  'public/a.txt.br': { link: '.env' },
};

onEachEngine('no spelling or link reaches a dotfile, the outside, or what is not a file', async (start, t) => {
  const folder = join(folderWith(t, TREE), 'public');
  const socket = createServer().listen(join(folder, 'socket'));
  t.after(() => socket.close());
  await once(socket, 'listening');
  const { port, logs } = await start(resources('/files/**', folder));
  const get = (name) => exchange(port, head(`GET /files/${name}`, 'Accept-Encoding: br, gzip'));
  const refused = [
    ['../secret.txt', '%2e%2e/secret.txt', '..%2fsecret.txt', '%252e%252e/secret.txt', 'docs/../../secret.txt'],
    ['docs%5c..%5c..%5csecret.txt', 'a.txt%00', './a.txt', '/a.txt', 'docs%2Findex.html', 'docs%2F', 'docs//'],
    ['.env', '%2Eenv', '.git/config', '.alias', 'hidden.txt', 'outside.txt', 'beside', 'beside/', 'beside/index.html'],
    ['linked', 'linked/', 'a.txt.gz', 'loop', 'socket', 'x'.repeat(5000)],
  ];
  const missing = await get('absent.txt');
  assert.equal(missing.json().code, 'SLUICE_NO_SUCH_FILE');
  for (const name of refused.flat()) assert.equal((await get(name)).text(), missing.text(), name);
  assert.equal((await get('%c0%ae%c0%ae/secret.txt')).status, 400);
  for (const name of ['a.txt', 'inside.txt']) assert.equal((await get(name)).text(), 'a');
  assert.deepEqual(
    logs.filter(({ level }) => level === 'error'),
    [],
  );
});

onEachEngine('the redirect for a final slash stays on this host', async (start, t) => {
  const folder = folderWith(t, { 'index.html': 'top', 'docs/index.html': 'docs' });
  const atRoot = await start(resources('/**', folder));
  assert.equal((await exchange(atRoot.port, head('GET //docs'))).status, 404);
  const nested = await start(nest(path('/{tenant}'), resources('/**', folder)));
  assert.equal((await exchange(nested.port, head('GET /\\other/docs'))).headers.location, '/%5Cother/docs/');
});

const REPLACEMENTS = {
  nothing: () => {},
  'a link': (file) => symlinkSync('../secret.txt', file),
  'another file': (file) => writeFileSync(file, 'longer'),
  'a file behind a linked directory': (file) => {
    const directory = join(file, '..');
    renameSync(directory, `${directory}-old`);
    symlinkSync('public-not', directory);
  },
};

for (const [what, replace] of Object.entries(REPLACEMENTS)) {
  test(`a file that gives way to ${what} between its check and its opening is not sent`, async (t) => {
    const folder = folderWith(t, { 'secret.txt': 's', 'public/a.txt': 'a', 'public-not/a.txt': 's' });
    const file = join(folder, 'public/a.txt');
    const routes = resources('/**', join(folder, 'public')).filter((request, next) =>
      next(request).doOnNext(() => {
        rmSync(file);
        replace(file);
      }),
    );
    await bind(routes).get().uri('/a.txt').exchange().expectStatus(503).expectJsonLike({ code: 'SLUICE_FILE_CHANGED' });
  });
}
