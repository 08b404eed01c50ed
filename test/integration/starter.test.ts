import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  appendFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { stripVTControlCharacters } from 'node:util';
import { copyOfProject, shell } from '../support/copy.ts';
import { launch, ROOT, startService } from '../support/process.ts';
import { findProgram, freePort, scratchFolder } from '../support/programs.ts';
import { until } from '../support/wait.ts';

const KIT = 'node_modules/sluice/dist/kit/main.js';

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => join(parentPath, name));

/** The output of commands that must fail. */
const failureOf = (folder, commands) =>
  shell(folder, commands).then(
    () => assert.fail(`${commands} succeeded`),
    ({ message }) => message,
  );

async function assertSmallInProduction(folder) {
  await shell(folder, 'npm ci --omit=dev --prefer-offline');
  const bytes = filesIn(join(folder, 'node_modules')).reduce((sum, file) => sum + statSync(file).size, 0);
  assert.ok(bytes < 16e6, `${bytes} bytes of packages`);
  assert.ok(!existsSync(join(folder, 'node_modules/typescript')));
}

/** The processes whose working folder this is. */
function processesIn(folder) {
  return readdirSync('/proc').filter((pid) => {
    try {
      return /^\d+$/.test(pid) && readlinkSync(`/proc/${pid}/cwd`) === folder;
    } catch {
      // It has ended, or is another user's.
      return false;
    }
  });
}

const WORKER_FILES = {
  'src/hello/shout.worker.ts': `import { HttpError } from 'sluice';

export function shout(text: string): string {
  if (text === 'no') throw new HttpError(409);
  return text.toUpperCase();
}
`,
  'src/hello/shout.ts': `import { GET, route, ServerResponse } from 'sluice';
import { allowBlocking } from 'sluice/blocking';
import { passwords } from 'sluice/passwords';
import { workerPool } from 'sluice/workers';
import type * as Shout from './shout.worker.ts';

const pool = workerPool<typeof Shout>(import.meta.resolve('#workers/shout'));

const hashing = passwords({ cost: 4 });

export const shout = route(GET('/shout/{text}'), async (request) => {
  allowBlocking(() => process.getBuiltinModule('node:fs').existsSync('.'));
  if (request.pathVariable('text') === 'boom') throw new Error('boom');
  if (!(await hashing.verify('pw', await hashing.hash('pw'))).matches) throw new Error('no match');
  return ServerResponse.ok().bodyValue(await pool.run.shout(request.pathVariable('text')));
});
`,
  'test/shout.test.ts': `import { test } from 'node:test';
import { WebTestClient } from 'sluice/testing';
import { shout } from '../src/hello/shout.ts';

test('it shouts', async () => {
  await WebTestClient.bindToRouterFunction(shout).get().uri('/shout/hi').exchange().expectText('HI');
});
`,
};

test('a service that is made from a clone stands alone', async (t) => {
  const [clone, shelf] = [copyOfProject(), scratchFolder()];
  const service = join(scratchFolder(), 'My Shop');
  const at = (file) => join(service, file);
  const edit = (file, from, to) => {
    // As many editors save.
    writeFileSync(at('saving'), readFileSync(at(file), 'utf8').replace(from, to));
    renameSync(at('saving'), at(file));
  };
  const serving = (each, env = {}) => startService(each, env, [at('dist/main.js')]);

  await shell(clone, `ln -s '${ROOT}node_modules' . && npm run new -- '${service}'`);
  // A later Sluice, which tells itself by a header and needs one more package; and one that cannot be installed.
  await shell(
    clone,
    `sed -i "s/'DENY'/'SAMEORIGIN'/" src/lib/filters/security-headers.ts
     printf '## 90.0.0\\n### Upgrade steps\\n- Frame it.\\n## Earlier\\n' | cat - CHANGELOG.md > longer && mv longer CHANGELOG.md
     npm pkg set version=90.0.0 dependencies.mime=^4.1.2 && npm pack --pack-destination '${shelf}'
     npm pkg set version=91.0.0 dependencies.valibot=999.0.0 && npm pack --pack-destination '${shelf}'`,
  );
  rmSync(clone, { recursive: true });

  await t.test('its checks pass, and it serves its routes on uWS with request logs', async (each) => {
    assert.match(
      await shell(service, 'npm ci --prefer-offline && npm run lint && npm run typecheck && npm test && npm run build'),
      /pass 2\n. fail 0/,
    );
    const { get, listening, logged, child, exited } = await serving(each);
    assert.deepEqual(await (await get('/hello/Ada')).json(), { message: 'Hello, Ada' });
    for (const path of ['/health', '/ready', '/metrics']) assert.equal((await get(path)).status, 200);
    assert.equal((await (await get('/openapi.json')).json()).info.title, 'my-shop');
    assert.deepEqual([listening.engine, (await logged('request')).route], ['uws', '/hello/{name}']);
    child.kill('SIGTERM');
    assert.equal(await exited, 0);
  });

  await t.test('a worker in TypeScript works in its tests and its build', async (each) => {
    for (const [file, text] of Object.entries(WORKER_FILES)) writeFileSync(at(file), text);
    edit('src/main.ts', 'import { Settings', "import { shout } from './hello/shout.ts';\nimport { Settings");
    edit('src/main.ts', 'GREETING)', 'GREETING).and(shout)');
    assert.match(await shell(service, 'npm run typecheck && npm test'), /pass 3\n. fail 0/);
    const { get } = await serving(each);
    assert.deepEqual([await (await get('/shout/hi')).text(), (await get('/shout/no')).status], ['HI', 409]);
  });

  await t.test('the dev loop follows sources and .env, outlives every fault, and leaves no process', async (each) => {
    const [PORT, debugPort] = [await freePort(), await freePort()];
    writeFileSync(at('.env'), '\ufeffGREETING="Good day"\r\nPORT=1\r\n');
    const dev = launch(each, [KIT, 'dev', `--inspect=127.0.0.1:${debugPort}`], { PORT }, { cwd: service });
    each.after(() => dev.child.kill('SIGTERM'));
    const textOf = (path) =>
      fetch(`http://127.0.0.1:${PORT}${path}`).then(
        (response) => response.text(),
        () => '',
      );
    const answers = (path, text) => until(async () => (await textOf(path)).includes(text), `${text} at ${path}`);
    const prints = (pattern) => until(() => pattern.test(dev.output.stderr), String(pattern));
    try {
      await answers('/hello/Ada', 'Good day, Ada');
      assert.equal((await fetch(`http://127.0.0.1:${debugPort}/json/version`)).status, 200);
      await textOf('/shout/boom');
      assert.match((await dev.logged('request failed')).err.stack, /src\/hello\/shout\.ts:13:/);

      assert.ok(processesIn(service).length >= 2);
      writeFileSync(at('.env'), 'GREETING=Hi');
      await answers('/hello/Ada', 'Hi, Ada');
      edit('src/hello/shout.worker.ts', 'toUpperCase()', 'repeat(2)');
      await answers('/shout/hi', 'hihi');
      edit('src/hello/routes.ts', 'greeting: string', 'greeting: number');
      await prints(/src\/main\.ts.*TS2345/);
      await answers('/hello/Ada', 'Hi, Ada');
      edit('src/hello/routes.ts', 'greeting: number', 'greeting: (');
      await prints(/src\/hello\/routes\.ts:\d+.*Waiting for a change/s);
      edit('src/hello/routes.ts', /greeting: \(/, 'greeting: string');
      appendFileSync(at('src/settings.ts'), "throw new Error('at start');\n");
      await prints(/settings\.ts:\d+.*at start.*ended with 1/s);
      edit('src/settings.ts', "throw new Error('at start');\n", '');
      await answers('/hello/Ada', 'Hi, Ada');
    } finally {
      dev.child.kill('SIGINT');
      await dev.exited;
    }
    await until(() => processesIn(service).length === 0, 'its processes to end', 2000);
  });

  await t.test('on a terminal its logs are readable lines, and Ctrl-C ends it', async () => {
    const env = { ...process.env, PORT: '0' };
    const terminal = spawn(findProgram('script', 'bsdutils'), ['-qec', 'npm run dev', '/dev/null'], {
      cwd: service,
      env,
    });
    let screen = '';
    terminal.stdout.on('data', (data) => {
      screen += stripVTControlCharacters(String(data));
    });
    try {
      await until(() => /\d\d:\d\d:\d\d info {2}listening url=http/.test(screen));
    } finally {
      terminal.stdin.write('\x03');
      await once(terminal, 'exit');
    }
    await until(() => processesIn(service).length === 0, 'its processes to end', 5000);
  });

  await t.test('the build names a package that production will lack, and its advice works', async () => {
    appendFileSync(at('src/main.ts'), "\nimport { cron } from 'sluice/schedule';\nexport const job = cron;\n");
    await shell(service, 'npm install --save-dev croner');
    const [advice] = /npm install croner.*/.exec(await failureOf(service, 'npm run build'));
    assert.doesNotMatch(await shell(service, `${advice} && npm run build 2>&1`), /Warning/);
  });

  await t.test("one command upgrades it, touches none of the user's files, and undoes a failure", async (each) => {
    const contents = () =>
      Object.fromEntries(
        filesIn(service)
          .filter((file) => !/\/(node_modules|dist)\//.test(file))
          .map((file) => [file.slice(service.length + 1), readFileSync(file, 'base64')]),
      );
    const before = contents();
    await assert.rejects(shell(service, 'npx sluice-kit upgrade node_modules/valibot/LICENSE.md'), /failed/);
    await assert.rejects(shell(service, `npx sluice-kit upgrade '${ROOT}node_modules/busboy'`), /no built Sluice/);
    await assert.rejects(shell(service, `npx sluice-kit upgrade '${shelf}/sluice-91.0.0.tgz'`), /Nothing was changed/);
    assert.deepEqual(contents(), before);

    assert.match(
      await shell(service, `npx sluice-kit upgrade '${shelf}/sluice-90.0.0.tgz'`),
      /^Upgrade steps for 90\.0\.0:\n\n- Frame it\.\n\nSluice went from [\d.]+ to 90\.0\.0/,
    );
    const after = contents();
    assert.deepEqual(
      Object.keys(after)
        .filter((file) => after[file] !== before[file])
        .sort(),
      ['package-lock.json', 'vendor/sluice.tgz'],
    );
    assert.doesNotMatch(readFileSync(at('package-lock.json'), 'utf8'), /"resolved": "http/);
    await shell(service, 'npm ci --prefer-offline && npm run build');
    assert.ok(existsSync(at('node_modules/mime')));
    assert.equal((await (await serving(each)).get('/health')).headers.get('x-frame-options'), 'SAMEORIGIN');
  });

  await t.test('the installed package makes services too', async () => {
    const second = join(scratchFolder(), 'second');
    await shell(service, `npx sluice-kit new '${second}'`);
    assert.match(await shell(second, 'npm ci --prefer-offline && npm test'), /pass 2/);
  });

  await t.test('its production packages are small, and enough', async (each) => {
    await assertSmallInProduction(service);
    assert.ok(!existsSync(at('node_modules/csv-parse')));
    assert.equal(await (await (await serving(each)).get('/shout/hi')).text(), 'hihi');
  });
});

test("a clone's production packages install without the build's tools, and are small", () =>
  assertSmallInProduction(copyOfProject()));

test('in a clone, the advice about a missing package puts it into production', async () => {
  const clone = copyOfProject();
  appendFileSync(
    join(clone, 'src/main.ts'),
    "\nimport { bearerJwt } from './lib/oidc/index.ts';\nexport const guard = bearerJwt;\n",
  );
  const [advice] = /npm install jose.*/.exec(await failureOf(clone, 'npm ci --prefer-offline'));
  await shell(clone, `${advice} && npm ci --omit=dev --prefer-offline`);
  assert.ok(existsSync(join(clone, 'node_modules/jose')));
});
