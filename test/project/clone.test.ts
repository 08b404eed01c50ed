import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { copyOfProject, shell } from '../support/copy.ts';
import { codeBlocks } from '../support/docs.ts';
import { launch, ROOT } from '../support/process.ts';
import { freePort } from '../support/programs.ts';
import { until } from '../support/wait.ts';

test('the steps from a clone to a service of its own work as they are written', async (t) => {
  const clone = copyOfProject();
  symlinkSync(join(ROOT, 'node_modules'), join(clone, 'node_modules'));
  let output = '';
  for (const { language, code, path } of codeBlocks('docs/clone.md')) {
    if (language === 'sh') output += await shell(clone, code);
    if (language !== 'ts') continue;
    mkdirSync(dirname(join(clone, path)), { recursive: true });
    writeFileSync(join(clone, path), code);
  }
  assert.match(output, /pass 1\n. fail 0/);
  assert.doesNotMatch(readFileSync(join(clone, 'dist/_linked/sluice.js'), 'utf8'), /bcrypt/i);

  await t.test('and npm run dev restarts on a change, with the blocking detector on', async (each) => {
    const PORT = String(await freePort());
    const dev = launch(each, ['--import', 'tsx', 'src/kit/main.ts', 'dev'], { PORT }, { cwd: clone });
    const statusIs = (status) =>
      until(
        async () => (await fetch(`http://127.0.0.1:${PORT}/primes/7`).catch(() => ({}))).status === status,
        `a ${status}`,
        60_000,
      );
    try {
      await statusIs(200);
      const routes = join(clone, 'src/app/primes/routes.ts');
      writeFileSync(
        routes,
        `import { existsSync } from 'node:fs';\n${readFileSync(routes, 'utf8').replace('Number(', "Number(existsSync('.') && ")}`,
      );
      await statusIs(500);
      await until(() => /fs\.existsSync blocks.*routes\.ts:\d+/.test(dev.output.stdout));
    } finally {
      dev.child.kill('SIGTERM');
      await dev.exited;
    }
  });
});
