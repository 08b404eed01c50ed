import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { Agent, request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { hashSync } from 'bcryptjs';
import { availableCores } from '../../dist/lib/workers/index.mjs';
import { alternate, percentile, rounds } from '../support/measure.js';
import { file, node, start } from '../support/program.js';
import { number, table, target } from '../support/report.js';

const SECONDS = 5;
const THREADS = availableCores();
const raw = 'tide-mill 42';
const secured = hashSync(raw, 10);

async function bareProcesses() {
  const one = () =>
    promisify(execFile)(process.execPath, [file('programs/bcrypt-loop.js'), raw, secured, String(SECONDS)]);
  const outputs = await Promise.all(Array.from({ length: THREADS }, one));
  return { checks: outputs.reduce((sum, { stdout }) => sum + Number(stdout), 0) };
}

async function service() {
  const server = await start(node('../dist/main.js'));
  const agent = new Agent({ keepAlive: true });
  const call = async (path, body) => {
    const options = { agent, method: body ? 'POST' : 'GET', headers: { 'content-type': 'application/json' } };
    const response = await new Promise((resolve, reject) =>
      request(server.url + path, options, resolve)
        .on('error', reject)
        .end(body),
    );
    assert.equal(response.resume().statusCode, 200);
  };
  const check = () => call('/check', JSON.stringify({ raw, secured }));
  await Promise.all(Array.from({ length: THREADS * 10 }, check));

  const begin = performance.now();
  const repeat = async (action) => {
    let count = 0;
    for (; performance.now() - begin < SECONDS * 1000; count++) await action();
    return count;
  };
  const latencies = [];
  const probe = async () => {
    const asked = performance.now();
    await call('/health');
    latencies.push(performance.now() - asked);
    await sleep(10);
  };
  const [, ...counts] = await Promise.all([repeat(probe), ...Array.from({ length: THREADS * 4 }, () => repeat(check))]);
  const seconds = (performance.now() - begin) / 1000;
  agent.destroy();
  await server.stop();
  return { checks: counts.reduce((sum, count) => sum + count) / seconds, healthP99: percentile(latencies, 0.99) };
}

export async function run() {
  const { Sluice, bare } = await alternate(['Sluice', 'bare'], rounds(3), (name) =>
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
