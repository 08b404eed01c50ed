import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { launch } from '../../support/process.ts';
import { exchange, head, rawSocket } from '../../support/socket.ts';
import { until } from '../../support/wait.ts';

const run = (t, env = {}) => launch(t, ['test/support/programs/all-cores.mjs'], { PORT: '0', ...env });
const linuxOnly = { skip: process.platform !== 'linux' && 'only Linux can share a port' };

async function start(t, env = {}) {
  const parent = run(t, env);
  const { url, pids } = await parent.logged('all listening');
  return { ...parent, pids, port: Number(new URL(url).port) };
}

async function answeringPids(port) {
  const seen = new Set();
  await until(async () => seen.add((await exchange(port, head('GET /'))).json()).size === 2);
  return [...seen].sort();
}

async function assertFails(parent, message) {
  assert.equal(await parent.exited, 1);
  assert.match(parent.output.stderr, message);
}

test('all processes answer on one port, which nobody else may then share', linuxOnly, async (t) => {
  const { port, pids } = await start(t);
  assert.deepEqual(await answeringPids(port), pids.toSorted());
  await assertFails(run(t, { PORT: String(port) }), /is taken/);
});

test('a crashed process is replaced, with growing waits while that fails', linuxOnly, async (t) => {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-cores-'));
  t.after(() => rmSync(folder, { recursive: true }));
  const flag = join(folder, 'broken');
  const { port, pids, logs, logged } = await start(t, { FAIL_IF: flag });
  writeFileSync(flag, '');
  process.kill(pids[0], 'SIGKILL');
  await logged('a listener process failed to start');
  rmSync(flag);
  assert.deepEqual(
    logs()
      .slice(1, 3)
      .map(({ retryInMs }) => retryInMs),
    [100, 200],
  );
  assert.ok(!(await answeringPids(port)).includes(pids[0]));
});

test('a failure to start ends the whole with its message', linuxOnly, (t) =>
  assertFails(run(t, { FAIL_IF: '.' }), /^[^\n]*The database is missing[^\n]*\n$/),
);

test('SIGTERM drains them all', linuxOnly, async (t) => {
  const { port, child, exited, logs } = await start(t);
  const slow = Array.from({ length: 6 }, () => exchange(port, head('GET /?800')));
  await until(() => logs().filter(({ msg }) => msg === 'waiting').length === 6);
  child.kill('SIGTERM');
  assert.deepEqual(
    (await Promise.all(slow)).map(({ status }) => status),
    Array(6).fill(200),
  );
  assert.equal(await exited, 0);
});

test('none outlives a killed parent', linuxOnly, async (t) => {
  const { port, child, exited } = await start(t);
  child.kill('SIGKILL');
  // The parent's output closes only when the last process that shares it has gone.
  assert.equal(await exited, 'SIGKILL');
  await assert.rejects(rawSocket(port), { code: 'ECONNREFUSED' });
});

test('other systems are refused clearly', (t) => assertFails(run(t, { PLATFORM: 'darwin' }), /Only Linux/));
