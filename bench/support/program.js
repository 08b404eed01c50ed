import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const file = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

const running = new Set();
process.on('exit', () => {
  for (const child of running) child.kill('SIGKILL');
});

export async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await new Promise((resolve) => probe.close(resolve));
  return port;
}

/** The status that a raw request gets, or `undefined` if nothing listens yet. */
export function statusOf(port, request) {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => socket.write(request));
    socket.on('error', () => resolve(undefined));
    socket.once('data', (data) => {
      socket.destroy();
      resolve(Number(data.toString('latin1', 9, 12)));
    });
  });
}

/** Whether something listens, in any protocol. */
export function accepts(port) {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => {
      socket.destroy();
      resolve(true);
    });
    socket.on('error', () => resolve(false));
  });
}

export function postOf(path, value) {
  const body = JSON.stringify(value);
  return `POST ${path} HTTP/1.1\r\nHost: bench\r\nContent-Type: application/json\r\nContent-Length: ${Buffer.byteLength(body)}\r\n\r\n${body}`;
}

export const HEALTH = 'GET /health HTTP/1.1\r\nHost: bench\r\n\r\n';
const START_LIMIT = 20_000;

/**
 * Starts a server and waits for its first 200, or for a `probe` that is a function of the port to give true.
 * `core` pins it, and `log` is a file for its standard output.
 */
export async function start(command, { env = {}, core, log, probe = HEALTH } = {}) {
  const port = await freePort();
  const [program, ...args] = core === undefined ? command : ['taskset', '-c', String(core), ...command];
  const output = log === undefined ? 'ignore' : openSync(log, 'w');
  const spawnedAt = performance.now();
  const child = spawn(program, args, {
    env: { PATH: process.env.PATH, NODE_ENV: 'production', PORT: port, ...env },
    stdio: ['ignore', output, 'inherit'],
  });
  if (log !== undefined) closeSync(output);
  running.add(child);
  const isReady = typeof probe === 'function' ? probe : async () => (await statusOf(port, probe)) === 200;
  while (!(await isReady(port))) {
    if (child.exitCode !== null || performance.now() - spawnedAt > START_LIMIT)
      throw new Error(`${command.join(' ')} did not start`);
    await sleep(1);
  }
  const startupMs = performance.now() - spawnedAt;
  const megabytes = (field) =>
    Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1]) / 1024;
  return {
    port,
    url: `http://127.0.0.1:${port}`,
    startupMs,
    memory: () => megabytes('VmRSS'),
    peakMemory: () => megabytes('VmHWM'),
    /** User and system time of all its threads. The kernel counts in hundredths. */
    cpuSeconds() {
      const fields = readFileSync(`/proc/${child.pid}/stat`, 'utf8').split(') ')[1].split(' ');
      return (Number(fields[11]) + Number(fields[12])) / 100;
    },
    /** Moves all its threads to that core. */
    pinTo: (other) => void execFileSync('taskset', ['-a', '-p', '-c', String(other), String(child.pid)]),
    async stop() {
      child.kill('SIGKILL');
      await once(child, 'exit');
      running.delete(child);
    },
  };
}

/** `BENCH_NODE` runs the programs under test on another Node. */
export const NODE = process.env.BENCH_NODE ?? process.execPath;

export const bun = (path) => [file('node_modules/@oven/bun-linux-x64/bin/bun'), file(path)];

export const node = (path, ...flags) => [NODE, ...flags, file(path)];
