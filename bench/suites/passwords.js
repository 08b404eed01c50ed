import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { hashSync } from 'bcryptjs';
import { availableCores } from '../../dist/lib/workers/index.mjs';
import { alternate, percentile, rounds } from '../support/measure.js';
import { file, HEALTH, node, postOf, start } from '../support/program.js';
import { number, table, target } from '../support/report.js';

const SECONDS = 5;
const THREADS = availableCores();
const raw = 'tide-mill 42';
const secured = hashSync(raw, 10);

const CHECK = postOf('/check', { raw, secured });

/** Repeats one request on a raw socket. The caller shares the cores with the hashing, so it must cost little. */
async function caller(port, request) {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true }).on('error', () => {});
  await once(socket, 'connect');
  return async () => {
    socket.write(request);
    const [answer] = await once(socket, 'data');
    assert.equal(answer.toString('latin1', 9, 12), '200');
  };
}

async function bareProcesses() {
  const one = () =>
    promisify(execFile)(process.execPath, [file('programs/bcrypt-loop.js'), raw, secured, String(SECONDS)]);
  const outputs = await Promise.all(Array.from({ length: THREADS }, one));
  return { checks: outputs.reduce((sum, { stdout }) => sum + Number(stdout), 0) };
}

async function service() {
  const server = await start(node('../dist/main.js'));
  const checkers = await Promise.all(Array.from({ length: THREADS * 4 }, () => caller(server.port, CHECK)));
  for (let warmUp = 0; warmUp < 3; warmUp++) await Promise.all(checkers.map((check) => check()));
  const askHealth = await caller(server.port, HEALTH);

  const begin = performance.now();
  const repeat = async (action) => {
    let count = 0;
    for (; performance.now() - begin < SECONDS * 1000; count++) await action();
    return count;
  };
  const latencies = [];
  const probe = async () => {
    const asked = performance.now();
    await askHealth();
    latencies.push(performance.now() - asked);
    await sleep(10);
  };
  const [, ...counts] = await Promise.all([probe, ...checkers].map(repeat));
  const seconds = (performance.now() - begin) / 1000;
  await server.stop();
  return { checks: counts.reduce((sum, count) => sum + count) / seconds, healthP99: percentile(latencies, 0.99) };
}

export async function run() {
  const { Sluice, bare } = await alternate(['Sluice', 'bare'], rounds(7), (name) =>
    name === 'Sluice' ? service() : bareProcesses(),
  );
  table(
    'Password checks at cost 10',
    ['Program', 'Checks a second', '/health p99 ms'],
    [
      [`Sluice, ${THREADS} threads`, number(Sluice.checks, 1), number(Sluice.healthP99, 1)],
      [`${THREADS} bare bcryptjs processes`, number(bare.checks, 1), ''],
    ],
  );
  target('/check against bare bcryptjs', Sluice.checks / bare.checks, 'at least', 0.9);
  target('/health p99 meanwhile', Sluice.healthP99, 'at most', 10, ' ms');
}
