import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { copyOfProject, shell } from '../support/copy.ts';
import { codeBlocks } from '../support/docs.ts';
import { startPostgres } from '../support/postgres.ts';
import { startService } from '../support/process.ts';
import { scratchFolder } from '../support/programs.ts';

test('the tutorial works as it is written', async (t) => {
  const parent = scratchFolder();
  const [clone, service] = [join(parent, 'sluice'), join(parent, 'notes')];
  renameSync(copyOfProject(), clone);
  const database = await startPostgres(t);
  const blocks = codeBlocks('docs/tutorial.md');
  const run = (folder, commands) =>
    shell(folder, `export DATABASE_URL=${database.url} npm_config_prefer_offline=true\n${commands}`);

  const [creation, ...steps] = blocks.filter(({ language }) => language === 'sh' || language === 'ts');
  await run(clone, creation.code);
  let output = '';
  for (const { code, path } of steps) {
    if (path === undefined) {
      output += await run(service, code);
    } else {
      mkdirSync(dirname(join(service, path)), { recursive: true });
      writeFileSync(join(service, path), code);
    }
  }
  assert.match(output, /pass 2\n. fail 0/);

  // What the Dockerfile does, since a test has no container engine. Its Node needs a binary that this one may not.
  await run(service, 'npm run lint && npm run build && npm ci --omit=dev --ignore-scripts');
  assert.match(readFileSync(join(service, 'package-lock.json'), 'utf8'), /"node_modules\/@uwsjs\/linux-x64-24"/);
  const { url, child, exited } = await startService(t, { DATABASE_URL: database.url }, [join(service, 'dist/main.js')]);
  const calls = blocks.find(({ language }) => language === 'bash').code.replaceAll('http://127.0.0.1:8080', url);
  assert.equal(await run(service, calls), '{"id":2,"text":"Buy tea"}{"id":2,"text":"Buy tea"}\n');
  child.kill('SIGTERM');
  assert.equal(await exited, 0);
});
