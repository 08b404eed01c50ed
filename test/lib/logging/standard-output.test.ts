import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { ROOT } from '../../support/process.ts';
import { freePort } from '../../support/programs.ts';
import { sleep, until } from '../../support/wait.ts';

/** Runs a scenario with standard output on a file, a FIFO or a socket. The last two are not read before `read()`. */
async function logging(t, kind, args) {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-log-'));
  const path = join(folder, 'log');
  if (kind === 'fifo') execFileSync('mkfifo', [path]);
  const readEnd = kind === 'fifo' && openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  const output = kind === 'socket' ? 'pipe' : openSync(path, 'w');
  const PORT = await freePort();
  const child = spawn(process.execPath, ['test/support/programs/logging.mjs', ...args], {
    cwd: ROOT,
    env: { PATH: process.env.PATH, PORT },
    stdio: ['ignore', output, 'ignore'],
  });
  if (kind !== 'socket') closeSync(output);
  t.after(() => {
    child.kill('SIGKILL');
    rmSync(folder, { recursive: true });
  });
  const exited = once(child, 'exit').then(([code, signal]) => code ?? signal);
  const chunks = [];
  const read = () => {
    if (kind === 'file') return exited;
    const stream = child.stdout ?? new Socket({ fd: readEnd, writable: false });
    return once(
      stream.on('data', (chunk) => chunks.push(chunk)),
      'end',
    );
  };
  const lines = () =>
    String(kind === 'file' ? readFileSync(path) : Buffer.concat(chunks))
      .split('\n')
      .slice(0, -1)
      .filter((line) => line !== process.version)
      .map((line) => JSON.parse(line));
  const get = (target) => fetch(`http://127.0.0.1:${PORT}${target}`, { signal: AbortSignal.timeout(10_000) });
  const listening = () => until(() => get('/').catch(() => {}));
  return { child, exited, read, chunks, lines, get, listening };
}

const numbered = (lines) => lines.filter(({ msg }) => msg === 'line').map(({ line }) => line);
const upTo = (count) => [...Array(count).keys()];

const ENDINGS = { end: 0, exit: 3, throw: 1, signal: 'SIGTERM', 'exit handler': 0 };

for (const kind of ['file', 'fifo', 'socket']) {
  test(`no line to a ${kind} is lost, however the process ends`, async (t) => {
    for (const [scenario, outcome] of Object.entries(ENDINGS)) {
      const { read, exited, lines } = await logging(t, kind, [scenario, 3001, 100]);
      await read();
      assert.equal(await exited, outcome, scenario);
      assert.deepEqual(numbered(lines()), upTo(3001), scenario);
    }
  });

  test(`lines that are held back reach a ${kind} while the process runs on`, async (t) => {
    const { read, get, listening, lines } = await logging(t, kind, ['serve', 1030, 1]);
    read();
    await listening();
    await get('/burst');
    await until(() => numbered(lines()).length === 1030);
  });

  test(`the long lines of several processes do not mix in a ${kind}`, async (t) => {
    const { read, lines, child, exited } = await logging(t, kind, ['cores', 40, 20_000]);
    read();
    await until(() => numbered(lines()).length === 80);
    const { pids } = await until(() => lines().find(({ msg }) => msg === 'all listening'));
    for (const pid of pids) assert.deepEqual(numbered(lines().filter((line) => line.pid === pid)), upTo(40));
    child.kill('SIGTERM');
    assert.equal(await exited, 0);
  });
}

test('a quiet program that computes can still be ended by a signal', async (t) => {
  const { exited, lines } = await logging(t, 'file', ['spin', 20, 1]);
  assert.equal(await Promise.race([exited, sleep(20_000, 'still running', { ref: false })]), 'SIGTERM');
  assert.deepEqual(numbered(lines()), upTo(20));
});

test('a listener is seen to end even if a program that it started holds its output open', async (t) => {
  const { read, chunks, child } = await logging(t, 'socket', ['orphan']);
  read();
  await until(() => Buffer.concat(chunks).includes('a listener process ended'));
  assert.ok(!Buffer.concat(chunks).includes(process.version));
  child.kill('SIGTERM');
});

describe('with a reader that is stuck', { concurrency: true }, () => {
  for (const kind of ['fifo', 'socket']) {
    test(`a service on a ${kind} goes on answering, and ends at SIGTERM`, async (t) => {
      const { get, listening, child, exited } = await logging(t, kind, ['serve', 1000, 500]);
      await listening();
      for (const path of ['/spawn', ...Array(6).fill('/burst'), '/health']) assert.equal((await get(path)).status, 200);
      child.kill('SIGTERM');
      assert.equal(await exited, 0);
    });

    test(`a program on a ${kind} with no handler of its own ends at SIGTERM`, async (t) => {
      assert.equal(await (await logging(t, kind, ['signal', 1000, 500])).exited, 'SIGTERM');
    });

    test(`lines to a ${kind} are dropped past 4 MiB, and one later line counts them`, async (t) => {
      const { get, listening, read, chunks, lines } = await logging(t, kind, ['serve', 6000, 500]);
      await listening();
      await get('/burst');
      read();
      await until(() => chunks.at(-1)?.includes('dropped'));
      const { count } = lines().at(-1);
      assert.ok(count > 1000 && count < 2400, String(count));
      assert.deepEqual(numbered(lines()), upTo(6000 - count));
    });
  }
});
