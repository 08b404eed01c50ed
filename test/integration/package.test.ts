import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { publint } from 'publint';
import { copyOfProject, shell } from '../support/copy.ts';
import { ROOT, startService } from '../support/process.ts';
import { findProgram, scratchFolder } from '../support/programs.ts';

const ENTRIES = Object.keys(JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).exports)
  .filter((entry) => entry !== './package.json')
  .map((entry) => entry.replace('.', 'sluice'));

const CONSUMER = `${ENTRIES.map((entry, index) => `import * as entry${index} from '${entry}';`).join('\n')}
import { Mono } from 'sluice';
import { WebClient } from 'sluice/client';
import { Mono as ReactiveMono } from 'sluice/reactive';
import { cron } from 'sluice/schedule';
import { workerPool } from 'sluice/workers';

const doubled = workerPool<{ double(value: number): number }>(new URL('own.js', import.meta.url)).run.double(21);
const monos = [ReactiveMono.empty(), doubled, WebClient.create().get().retrieve().bodyToText()];
let missing = '';
try {
  cron('* * * * *', () => {});
} catch (error) {
  missing = String(error);
}
const filled = [${ENTRIES.map((_, index) => `entry${index}`)}].every((entry) => Object.keys(entry).length > 0);
console.log(JSON.stringify({ filled, shared: monos.every((mono) => mono instanceof Mono), doubled: await doubled, missing }));
`;

async function assertInstalls(t, source) {
  const project = scratchFolder();
  const compilerOptions = { strict: true, module: 'nodenext', target: 'es2023', types: ['node'] };
  writeFileSync(join(project, 'package.json'), JSON.stringify({ type: 'module' }));
  writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
  writeFileSync(join(project, 'consumer.ts'), CONSUMER);
  writeFileSync(join(project, 'own.js'), 'export const double = (value) => value * 2;');
  await shell(
    project,
    `npm install --prefer-offline '${source}' @types/node@20 && node '${ROOT}node_modules/typescript/bin/tsc'`,
  );

  const { missing, ...seen } = JSON.parse(await shell(project, 'node consumer.js'));
  assert.deepEqual(seen, { filled: true, shared: true, doubled: 42 });
  assert.match(missing, /npm install croner/);
  const installed = readdirSync(join(project, 'node_modules'), { recursive: true });
  assert.deepEqual(
    installed.filter((path) => /^(pg|@electric-sql)$|^sluice\/.*(examples|users)/.test(path)),
    [],
  );

  const service = await startService(t, {}, [join(project, 'node_modules/.bin/sluice')]);
  assert.equal(service.listening.engine, 'uws');
  const { secured } = await (await service.post('/hash', { raw: 'x' })).json();
  assert.equal((await service.post('/check', { raw: 'x', secured })).status, 200);
  await shell(project, "npx sluice-kit new 'a service' && cd 'a service' && npm ci --prefer-offline && npm run build");
  return join(project, 'node_modules/sluice');
}

test('the package works from npm pack, and publint passes', async (t) => {
  const copy = copyOfProject();
  await shell(copy, `ln -s '${ROOT}node_modules' . && npm pack`);
  const pkgDir = await assertInstalls(
    t,
    join(
      copy,
      readdirSync(copy).find((name) => name.endsWith('.tgz')),
    ),
  );
  // publint takes `imports` in dist/package.json to be ignored. Node follows it, as the worker threads above have shown.
  const { messages } = await publint({ pkgDir, pack: false, level: 'warning' });
  assert.deepEqual(
    messages.map(({ type, code }) => `${type} ${code}`),
    ['warning NESTED_PACKAGE_JSON_FIELD_IGNORED'],
  );
});

test('the package works from a git URL', async (t) => {
  findProgram('git', 'git');
  const copy = copyOfProject();
  await shell(
    copy,
    'git init -q && git add -A && git -c user.name=test -c user.email=test@example.com commit -qm copy',
  );
  await assertInstalls(t, `git+file://${copy}`);
});
