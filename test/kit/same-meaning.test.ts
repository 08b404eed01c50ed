import assert from 'node:assert/strict';
import { renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { launch, ROOT } from '../support/process.ts';
import { installed, KIT, node, projectWith, writeFiles } from '../support/project.ts';
import { until } from '../support/wait.ts';

const usingRegistry = (name, type, code) =>
  installed(name, { type, dependencies: { registry: '*' } }, { 'index.js': code });
const real = (...names) =>
  Object.fromEntries(names.map((name) => [`node_modules/${name}`, { link: join(ROOT, 'node_modules', name) }]));

const READ = "import { readdirSync, readFileSync } from 'node:fs';";

/** What each program prints, and its files. */
const PROGRAMS = {
  'default imports of ES-module, dual and CommonJS packages': [
    'esm import object function',
    {
      'src/main.ts': `import esm from 'esm'; import dual from 'dual'; import marked from 'marked'; import plain from 'plain';
        console.log(esm(), dual(), typeof marked, typeof plain);`,
      ...installed('esm', { type: 'module', exports: './i.js' }, { 'i.js': "export default () => 'esm';" }),
      ...installed(
        'dual',
        { exports: { import: './i.mjs', require: './i.js' } },
        {
          'i.mjs': "export default () => 'import';",
          'i.js': "exports.__esModule = true; exports.default = () => 'require';",
        },
      ),
      ...installed('marked', {}, { 'index.js': 'exports.__esModule = true; exports.default = () => 1;' }),
      ...installed('plain', {}, { 'index.js': 'module.exports = () => 1;' }),
    },
  ],
  'packages with only an import condition, a top-level await, a live binding or a path with no ending': [
    'only waited 1 deep a,default',
    {
      'src/main.ts': `import { only } from 'only'; import { waited, count, add } from 'waits';
        import deep from 'old/lib/deep'; import * as all from 'old';
        add();
        console.log(only, waited, count, deep, Object.keys(all).filter((key) => key !== 'module.exports').join());`,
      ...installed('only', { exports: { import: './i.mjs' } }, { 'i.mjs': "export const only = 'only';" }),
      ...installed(
        'waits',
        { type: 'module' },
        { 'index.js': "export const waited = await 'waited'; export let count = 0; export const add = () => count++;" },
      ),
      ...installed('old', {}, { 'index.js': 'exports.a = 1;', 'lib/deep.js': "module.exports = 'deep';" }),
    },
  ],
  'the order in which modules and packages run': [
    'set',
    {
      'src/main.ts': "import './env.ts'; import { seen } from 'reader'; console.log(seen);",
      'src/env.ts': "process.env.SEEN = 'set';",
      ...installed('reader', { type: 'module' }, { 'index.js': 'export const seen = process.env.SEEN;' }),
    },
  ],
  'the order of promises and ticks at the start': [
    'promise\ntick',
    { 'src/main.ts': "process.nextTick(console.log, 'tick'); Promise.resolve('promise').then(console.log);" },
  ],
  'a package that imports Sluice too': [
    'true',
    {
      'src/main.ts':
        "import { Mono } from 'sluice'; import('plugin').then(({ mono }) => console.log(mono instanceof Mono));",
      ...installed(
        'plugin',
        { type: 'module' },
        { 'index.js': "import { Mono } from 'sluice'; export const mono = Mono.just(1);" },
      ),
    },
  ],
  ...Object.fromEntries(
    [
      ['with no top-level await', ''],
      ['beside a top-level await', 'await 0;'],
    ].flatMap(([where, more]) => [
      [
        `each module's own files, ${where}`,
        [
          'create 0001.sql,meta page true',
          {
            'src/main.ts': `${READ} import { init, migrations } from './orders/store.ts'; ${more}
              const isMain = import.meta.filename === process.argv[1];
              console.log(init, migrations.join(), readFileSync(new URL('public/a.ts', import.meta.url), 'utf8'), isMain);`,
            'src/orders/store.ts': `${READ}
              export const init = readFileSync(new URL('./init.sql', import.meta.url), 'utf8');
              export const migrations = readdirSync(import.meta.dirname + '/migrations');`,
            'src/orders/init.sql': 'create',
            'src/orders/migrations/0001.sql': '',
            'src/orders/migrations/meta/_journal.json': {},
            'src/public/a.ts': 'page',
          },
        ],
      ],
      [
        `the names of classes and functions, ${where}`,
        [
          'Order Item Item Mono load load Lost',
          {
            'src/main.ts': `import { HttpError, Mono as Theirs } from 'sluice'; import * as other from './other.ts'; ${more}
              class Order { static make() { return new Order(); } }
              class Item {}
              class Mono {}
              class Lost extends HttpError { static { Lost.toString(); } }
              function load() { return Theirs.just(1); }
              console.log(Order.make().constructor.name, Item.name, other.Item.name, Mono.name, load.name, other.load.name, new Lost(404).name);`,
            'src/other.ts': 'export class Item {} export const load = () => 1;',
          },
        ],
      ],
      [
        `a stack and its log line, ${where}`,
        [
          'true src/orders/fail.ts:3',
          {
            'src/main.ts': `import { existsSync } from 'node:fs'; import { fileURLToPath } from 'node:url';
              import { jsonLogger } from 'sluice/service'; import { fail } from './orders/fail.ts'; ${more}
              const err = fail();
              const [, file] = /\\((.*):\\d+:\\d+\\)/.exec(err.stack);
              const isReal = existsSync(file.startsWith('file:') ? fileURLToPath(file) : file);
              const write = (line) => console.log(isReal, /src[^:]*:\\d+/.exec(JSON.parse(line).err.stack)[0]);
              jsonLogger({ write }).error({ err }, 'failed');`,
            'src/orders/fail.ts':
              "type Unused = string;\nexport function fail(): Error {\n  return new Error('boom');\n}",
          },
        ],
      ],
    ]),
  ),
  'an import cycle that reads a constant too early': [
    'ReferenceError',
    {
      'src/main.ts': "import('./a.ts').catch(({ name }) => console.log(name));",
      'src/a.ts': "import './b.ts'; export const one = 1;",
      'src/b.ts': "import { one } from './a.ts'; console.log(one + 1);",
    },
  ],
  'a namespace of Sluice or valibot, with a name that it lacks': [
    'function undefined 2 true',
    {
      'src/main.ts': `import * as v from 'valibot'; import * as reactive from 'sluice/reactive';
        console.log(typeof v.string, v.absent, ((v) => v.length)('ab'), 'Sinks' in reactive);`,
    },
  ],
  'one name from two entries of Sluice': [
    'true',
    {
      'src/main.ts':
        "import { Mono } from 'sluice'; import { Mono as Same } from 'sluice/reactive'; console.log(Mono === Same);",
    },
  ],
  'a singleton that the program shares with linked and unlinked packages': [
    'linked,placed,required',
    {
      'src/main.ts':
        "import 'linked'; import 'placed'; import done from 'required'; import { all } from 'registry'; await done; console.log(all.join());",
      ...installed('registry', { type: 'module' }, { 'index.js': 'export const all = [];' }),
      ...usingRegistry('linked', 'module', "import { all } from 'registry'; all.push('linked');"),
      ...usingRegistry(
        'placed',
        'module',
        "import { all } from 'registry'; all.push(import.meta.url.split('/').at(-2));",
      ),
      ...usingRegistry(
        'required',
        'commonjs',
        "module.exports = import('registry').then(({ all }) => all.push('required'));",
      ),
    },
  ],
  "a package that changes valibot's global messages": [
    'nei',
    {
      'src/main.ts':
        "import 'norsk'; import * as v from 'valibot'; console.log(v.safeParse(v.string(), 1).issues[0].message);",
      ...installed(
        'norsk',
        { type: 'module', peerDependencies: { valibot: '*' } },
        { 'index.js': "import { setGlobalMessage } from 'valibot'; setGlobalMessage('nei');" },
      ),
    },
  ],
  'real packages that depend on one another': [
    'true 418 function true 1',
    {
      'src/main.ts': `import { ResponseBodyError } from 'openid-client'; import * as oauth from 'oauth4webapi';
        import { Hono } from 'hono'; import { HTTPException } from 'hono/http-exception'; import { createAdaptorServer } from '@hono/node-server';
        const app = new Hono().get('/', () => { throw new HTTPException(418); });
        import { z } from 'zod'; import { $ZodError } from 'zod/v4/core';
        const { error } = z.string().safeParse(1);
        console.log(ResponseBodyError === oauth.ResponseBodyError, (await app.request('/')).status, typeof createAdaptorServer(app).listen,
          error instanceof $ZodError, error.issues.length);`,
      ...real('openid-client', 'oauth4webapi', 'hono', '@hono/node-server', 'zod'),
    },
  ],
  'the rest of import.meta': [
    `${Number.parseInt(process.versions.node, 10) === 20 ? 'undefined undefined' : 'true false'} node:fs a a`,
    {
      'package.json': { imports: { '#texts/*': './src/public/*' } },
      'src/main.ts': `${READ} import { isMain } from './other.ts';
        const read = (name) => readFileSync(new URL(import.meta.resolve(name)), 'utf8');
        console.log(import.meta.main, isMain, import.meta.resolve('node:fs'), read('./public/a.txt'), read('#texts/a.txt'));`,
      'src/other.ts': 'export const isMain = import.meta.main;',
      'src/public/a.txt': 'a',
    },
  ],
  'the names that only CommonJS has': [
    'undefined undefined undefined',
    { 'src/main.ts': 'export {}; console.log(typeof require, typeof __dirname, typeof module);' },
  ],
  'a linked package that looks for require': [
    'undefined none',
    {
      'src/main.ts': "import { kind, attempt } from 'probing'; console.log(kind, attempt());",
      ...installed(
        'probing',
        { type: 'module' },
        {
          'index.js': `export const kind = typeof require;
            export const attempt = () => { try { return require('./other.js').name; } catch { return 'none'; } };`,
          'other.js': "export const name = 'other';",
        },
      ),
    },
  ],
  'imports that are computed, or found by listing a folder': [
    'hei hei 1 one,two',
    {
      'src/main.ts': `${READ} import { loads } from './count.ts';
        const language = ['nb'][0];
        const [a, b] = [await import(\`./words/\${language}.ts\`), await import('./words/' + language + '.js')];
        const names = readdirSync(new URL('./jobs', import.meta.url)).filter((name) => name.endsWith('.ts'));
        const jobs = await Promise.all(names.map((name) => import(import.meta.dirname + '/jobs/' + name)));
        console.log(a.hello, b.hello, loads.length, jobs.map((job) => job.default).join());`,
      'src/count.ts': 'export const loads: number[] = [];',
      'src/words/nb.ts': "import { loads } from '../count.ts'; loads.push(1); export const hello = 'hei';",
      'src/jobs/1.ts': "export default 'one';",
      'src/jobs/2.ts': "export default 'two';",
    },
  ],
  'JSON, JavaScript and the paths of tsconfig': [
    '1 1 cjs js 7.0.0 alias',
    {
      'package.json': { version: '7.0.0' },
      'tsconfig.json': { compilerOptions: { paths: { '@/*': ['./src/*'] } } },
      'src/main.ts': `import data from './data.json' with { type: 'json' }; import { one } from './data.json';
        import cjs from './old.cjs'; import { js } from './plain.js'; import manifest from '../package.json' with { type: 'json' };
        console.log(data.one, one, cjs, js, manifest.version, (await import('@/alias')).alias);`,
      'src/data.json': { one: 1 },
      'src/old.cjs': "module.exports = require('./older.cjs');",
      'src/older.cjs': "module.exports = 'cjs';",
      'src/plain.js': "export const js = 'js';",
      'src/alias.ts': "export const alias = 'alias';",
    },
  ],
  'a module that starts itself as a process': [
    'child',
    {
      'src/main.ts': "import './job.ts';",
      'src/job.ts': `import { fork } from 'node:child_process';
        if (process.send) console.log('child'); else fork(import.meta.filename);`,
    },
  ],
  'a workspace package in TypeScript, with a file of its own': [
    '12 kr',
    {
      'src/main.ts': "import { price } from '@shop/money'; console.log(price(12));",
      'packages/money/package.json': { name: '@shop/money', type: 'module', exports: './src/index.ts' },
      'packages/money/src/index.ts': `${READ} enum Cents { Each = 100 }
        export const price = (n: number): string => \`\${(n * Cents.Each) / 100} \${readFileSync(new URL('../unit.txt', import.meta.url))}\`;`,
      'packages/money/unit.txt': 'kr',
      'node_modules/@shop/money': { link: '../../packages/money' },
    },
  ],
  'a worker with a package and a file of its own': [
    'esm Task words',
    {
      'src/main.ts': `import { workerPool } from 'sluice/workers';
        const pool = workerPool(import.meta.resolve('#workers/task'));
        pool.run.tell().then(console.log).then(() => pool.close());`,
      'src/tasks/task.worker.ts': `${READ} import esm from 'esm';
        class Task { static self = Task; }
        export const tell = () => [esm, Task.name, readFileSync(new URL('words.txt', import.meta.url))].join(' ');`,
      'src/tasks/words.txt': 'words',
      ...installed('esm', { type: 'module' }, { 'index.js': "export default 'esm';" }),
    },
  ],
};

describe('a program prints the same from its source and from dist alone', { concurrency: 2 }, () => {
  for (const [name, [expected, files]] of Object.entries(PROGRAMS)) {
    test(name, async () => {
      const folder = projectWith(files);
      assert.equal((await node(folder, KIT, 'build', '--no-types')).stderr, '');
      const fromSource = await node(folder, '--import', 'tsx', 'src/main.ts');
      for (const gone of ['src', 'packages', 'package.json'])
        rmSync(join(folder, gone), { recursive: true, force: true });
      const built = await node(folder, 'dist/main.js');
      renameSync(folder, `${folder}-moved`);
      const moved = await node(`${folder}-moved`, 'dist/main.js').finally(() => renameSync(`${folder}-moved`, folder));
      assert.deepEqual([fromSource, built, moved], Array(3).fill({ stdout: `${expected}\n`, stderr: '' }));
    });
  }
});

test('a CommonJS package is required, so names that it makes as it runs and hooks on require go on working', async () => {
  const folder = projectWith({
    'src/main.ts': "import './hook.ts'; import { made } from 'dynamic'; console.log(made);",
    'src/hook.ts': `import Module from 'node:module';
      const { require: usual } = Module.prototype;
      Module.prototype.require = function (name) { console.log(name); return usual.call(this, name); };`,
    ...installed('dynamic', {}, { 'index.js': "for (const name of ['made']) exports[name] = 1;" }),
  });
  await node(folder, KIT, 'build');
  assert.equal((await node(folder, 'dist/main.js')).stdout, 'dynamic\n1\n');
});

test('import.meta.resolve gives a folder as Node does, where tsx would look for its index', async () => {
  const folder = projectWith({
    'src/main.ts': `${READ} console.log(readdirSync(new URL(import.meta.resolve('./public/'))).join());`,
    'src/public/a.txt': '',
  });
  await node(folder, KIT, 'build');
  assert.equal((await node(folder, 'dist/main.js')).stdout, 'a.txt\n');
});

test('a JavaScript file that is loaded by its path stays an ES module', async () => {
  const folder = projectWith({
    'src/main.ts': "import { Worker } from 'node:worker_threads'; new Worker(new URL('./w.js', import.meta.url));",
    'src/w.js': "import { isMainThread } from 'node:worker_threads'; console.log(isMainThread);",
  });
  await node(folder, KIT, 'build');
  assert.equal((await node(folder, 'dist/main.js')).stdout, 'false\n');
});

test('the dev loop restarts for a file outside src', async (t) => {
  const folder = projectWith({
    'src/main.ts': "import { word } from '../shared/word.ts'; console.log(word);",
    'shared/word.ts': "export const word = 'first';",
  });
  const dev = launch(t, [KIT, 'dev'], {}, { cwd: folder });
  try {
    await until(() => dev.output.stdout.includes('first'));
    writeFiles(folder, { 'shared/word.ts': "export const word = 'second';" });
    await until(() => dev.output.stdout.includes('second'));
  } finally {
    dev.child.kill('SIGTERM');
    await dev.exited;
  }
});

test('the dev loop reports a package that production will lack, and runs the program', async (t) => {
  const folder = projectWith({
    'package-lock.json': { packages: { 'node_modules/tool': { dev: true } } },
    'src/main.ts': "import 'tool';",
    ...installed('tool', {}, { 'index.js': "console.log('ran');" }),
  });
  const dev = launch(t, [KIT, 'dev'], {}, { cwd: folder });
  try {
    await until(() => dev.output.stdout.includes('ran'));
    assert.match(dev.output.stderr, /needs tool, which production will not have/);
  } finally {
    dev.child.kill('SIGTERM');
    await dev.exited;
  }
});

test('a scheduled job among the resources stops with the service', async (t) => {
  const folder = projectWith({
    'src/main.ts': `import { serve, toHttpHandler } from 'sluice'; import { every } from 'sluice/schedule';
      import { healthRoutes, runService, serviceSettings } from 'sluice/service'; import * as v from 'valibot';
      runService(v.object(serviceSettings), async ({ serveOptions, logger }) => {
        const job = every(10, (signal) => new Promise(() => {
          logger.info({}, 'began');
          signal.addEventListener('abort', () => logger.info({}, 'aborted'));
        }));
        return { server: await serve(toHttpHandler(healthRoutes()), serveOptions), resources: [job] };
      });`,
  });
  await node(folder, KIT, 'build');
  const service = launch(t, ['dist/main.js'], { PORT: '0', SHUTDOWN_TIMEOUT_MS: '500' }, { cwd: folder });
  await Promise.all([service.logged('listening'), service.logged('began')]);
  service.child.kill('SIGTERM');
  assert.deepEqual(
    [
      await service.exited,
      service
        .logs()
        .slice(-2)
        .map(({ msg }) => msg),
    ],
    [0, ['aborted', 'stopped']],
  );
});
