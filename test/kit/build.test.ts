import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { installed, KIT, node, projectWith, writeFiles } from '../support/project.ts';

const esModule = (name, code) => installed(name, { type: 'module' }, { 'index.js': code });

describe('which packages are linked', { concurrency: 2 }, () => {
  for (const [name, isLinked, files] of [
    ['an ES module', true, esModule('it', 'export default "require, import (CSV)";')],
    ['CommonJS', false, installed('it', {}, { 'index.js': 'module.exports = 1;' })],
    ['one that uses import.meta', false, esModule('it', 'export default import.meta.url;')],
    ['one that computes an import', false, esModule('it', 'export default (name) => import(name);')],
    [
      'one that uses node:module',
      false,
      esModule('it', "import { createRequire } from 'node:module'; export default (from) => createRequire(from);"),
    ],
    ['one with a top-level await', false, esModule('it', 'export default await 1;')],
    [
      'one that package.json keeps out',
      false,
      { ...esModule('it', 'export default 1;'), 'package.json': { sluice: { unlinked: ['it'] } } },
    ],
  ])
    test(`${name} ${isLinked ? 'is linked' : 'stays in node_modules'}`, async () => {
      const folder = projectWith({ 'src/main.ts': "import it from 'it'; console.log(Boolean(it));", ...files });
      await node(folder, KIT, 'build');
      assert.equal((await node(folder, 'dist/main.js')).stdout, 'true\n');
      rmSync(join(folder, 'node_modules/it'), { recursive: true });
      const running = node(folder, 'dist/main.js');
      await (isLinked ? running : assert.rejects(running, /Cannot find (module|package) 'it'/));
    });
});

test('no word in a text changes the form, and Node takes the bytecode', async () => {
  const folder = projectWith({
    'src/main.ts': "import { Mono } from 'sluice'; Mono.just('require an import (CSV)').subscribe(console.log);",
    'spy.cjs': `const vm = require('node:vm');
      vm.Script = class extends vm.Script { constructor(...args) { super(...args); console.log(this.cachedDataRejected); } };`,
  });
  await node(folder, KIT, 'build');
  assert.equal((await node(folder, '-r', './spy.cjs', 'dist/main.js')).stdout, 'false\nrequire an import (CSV)\n');
  const linked = join(folder, 'dist/_linked');
  rmSync(
    join(
      linked,
      readdirSync(linked).find((name) => name.endsWith('.cache')),
    ),
  );
  assert.equal((await node(folder, 'dist/main.js')).stdout, 'require an import (CSV)\n');
});

test('each rehearsal runs to its end, and the build never runs the service', async () => {
  const folder = projectWith({
    'package.json': { optionalDependencies: { '@valibot/to-json-schema': '*' } },
    'src/main.ts': `import { writeFileSync } from 'node:fs';
      export { serve } from 'sluice';
      export { endpoint, openApiRoute } from 'sluice/contract';
      export { requestLog, securityHeaders, shedLoad } from 'sluice/filters';
      export { passwords } from 'sluice/passwords';
      export { healthRoutes, runService } from 'sluice/service';
      export { metrics } from 'sluice/telemetry';
      writeFileSync('ran', '');`,
    'again.mjs': `const { $script } = await import('./dist/_linked/sluice.mjs');
      console.log(Object.keys($script.exports).filter((name) => name.startsWith('rehearse')).length);
      await $script.rehearse();`,
  });
  await node(folder, KIT, 'build');
  assert.ok(!readdirSync(folder).includes('ran'));
  assert.match((await node(folder, 'again.mjs')).stdout, /^10\n.*"msg":"listening"/);
});

test("a loader hook sees the program's modules, and a package that is kept out", async () => {
  const hook =
    'export const resolve = (name, context, next) => next(name === "it" ? "data:text/javascript,export default 2" : name);';
  const folder = projectWith({
    'package.json': { sluice: { unlinked: ['it'] } },
    'src/main.ts': "import it from 'it'; console.log(it);",
    'hook.mjs': hook,
    'register.mjs': "import { register } from 'node:module'; register('./hook.mjs', import.meta.url);",
    ...esModule('it', 'export default 1;'),
  });
  await node(folder, KIT, 'build');
  assert.equal((await node(folder, '--import', './register.mjs', 'dist/main.js')).stdout, '2\n');
});

describe('the build fails, and writes nothing,', { concurrency: 2 }, () => {
  const STRICT = { strict: true, types: [], noEmit: true };
  const DECORATED = 'const column = (..._: unknown[]): void => {}; export class User { @column name = ""; }';
  for (const [name, cause, files] of [
    [
      'for a type error',
      /src.main.ts.*TS2322/,
      { 'tsconfig.json': { compilerOptions: STRICT, include: ['src'] }, 'src/main.ts': 'export const a: string = 1;' },
    ],
    [
      'for a package that production will lack',
      /needs tool, .* npm install tool --save-prod/,
      {
        'package-lock.json': { packages: { 'node_modules/tool': { dev: true } } },
        'src/main.ts': "import 'tool';",
        ...installed('tool', {}, { 'index.js': '' }),
      },
    ],
    [
      'for an optional package that a used part of Sluice needs',
      /npm install croner --save-prod/,
      { 'src/main.ts': "import { cron } from 'sluice/schedule'; console.log(cron);" },
    ],
    [
      'for emitDecoratorMetadata',
      /cannot honour emitDecoratorMetadata. Name each type/,
      {
        'tsconfig.json': {
          compilerOptions: { ...STRICT, experimentalDecorators: true, emitDecoratorMetadata: true },
          include: ['src'],
        },
        'src/main.ts': DECORATED,
      },
    ],
    [
      'for a misspelt setting',
      /"sluice" must be like/,
      { 'package.json': { sluice: { unlink: ['pg'] } }, 'src/main.ts': '' },
    ],
  ])
    test(name, async () => {
      const folder = projectWith(files);
      await assert.rejects(node(folder, KIT, 'build'), cause);
      assert.equal(existsSync(join(folder, 'dist')), false);
    });
});

test('the build names a native add-on that the Dockerfile would leave unbuilt', async () => {
  const Dockerfile = readFileSync('src/kit/templates/Dockerfile', 'utf8');
  const folder = projectWith({
    Dockerfile,
    'package-lock.json': { packages: { 'node_modules/native': { hasInstallScript: true } } },
    'node_modules/native/binding.gyp': '',
    'src/main.ts': '',
  });
  assert.match((await node(folder, KIT, 'build')).stderr, /"RUN npm rebuild native"/);
  writeFiles(folder, { Dockerfile: `${Dockerfile}RUN npm rebuild native\n` });
  assert.equal((await node(folder, KIT, 'build')).stderr, '');
});

test('what cannot be built is named, and dist is left as it was', async () => {
  const folder = projectWith({ 'src/main.ts': "console.log('first');", 'src/a.sql': '', 'src/b.cts': '' });
  await node(folder, KIT, 'build');
  for (const [files, cause] of [
    [{ 'src/main.ts': "import 'absent';" }, /imports "absent", which cannot be found; install it/],
    [{ 'src/main.ts': "import './a.sql';" }, /a.sql, which is no module; read it with node:fs/],
    [{ 'src/main.ts': "import './b.cts';" }, /name it .ts or .cjs/],
    [{ 'src/main.ts': '', 'src/main.js': '' }, /would be copied over dist.main.js/],
  ]) {
    writeFiles(folder, files);
    await assert.rejects(node(folder, KIT, 'build'), cause);
  }
  assert.equal((await node(folder, 'dist/main.js')).stdout, 'first\n');
});
