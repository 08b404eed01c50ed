import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { findFreePort } from '../../src/lib/server/index.ts';
import { rawSocket } from './socket.ts';
import { until } from './wait.ts';

// For integration tests, which need other programs and say so when one is missing.

/**
 * A TCP port that no other test can take, even while nothing listens on it. The system gives out only higher ports by
 * itself. The UDP port of the same number is the lock among test files, and is held until this process ends.
 */
export async function freePort() {
  for (;;) {
    const port = randomInt(20_000, 32_768);
    const lock = createSocket('udp4').unref();
    try {
      await once(lock.bind(port, '127.0.0.1'), 'listening');
      return await findFreePort('127.0.0.1', port);
    } catch (error) {
      lock.close();
      if ((error.cause ?? error).code !== 'EADDRINUSE') throw error;
    }
  }
}

/** `name` is looked for on PATH, and then in `otherFolders`. */
export function findProgram(name, debianPackage, otherFolders = []) {
  const found = [...process.env.PATH.split(delimiter), ...otherFolders]
    .map((folder) => join(folder, name))
    .find(existsSync);
  if (found) return found;
  throw new Error(`This test needs ${name} on PATH. On Debian: apt-get install ${debianPackage}`);
}

const folders = [];
process.on('exit', () => {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

/** A folder that is removed when the test file's process ends, which is after any program that used it. */
export function scratchFolder() {
  return folders[folders.push(mkdtempSync(join(tmpdir(), 'sluice-'))) - 1];
}

/** Starts a program, waits until it accepts connections on `port`, and stops it when the test `t` ends. */
export async function startProgram(t, [program, ...args], port, { signal = 'SIGTERM', ...options } = {}) {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  const exited = once(child, 'exit');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (data) => {
      output += data;
    });
  }
  const stop = async () => {
    child.kill(signal);
    await exited;
  };
  t.after(stop);
  await until(() => {
    if (child.exitCode !== null) throw new Error(`${program} ended: ${output}`);
    return rawSocket(port).then(
      (raw) => raw.socket.destroy(),
      () => false,
    );
  }, `${program} to listen`);
  return { stop, output: () => output };
}

/** A fresh page in headless Chromium, closed when the test `t` ends. */
export async function openPage(t, options = {}) {
  const { chromium } = await import('playwright-core');
  const args = ['--disable-quic', '--disable-background-networking', '--disable-component-update'];
  const browser = await chromium.launch({ executablePath: findProgram('chromium', 'chromium'), args });
  t.after(() => browser.close());
  return (await browser.newContext(options)).newPage();
}
