import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { file } from '../program.js';

const CONNECTIONS = 32;
/** HTTP/2 has the same number of requests under way, on fewer connections. */
const STREAMS = 8;

async function runOn(core, ...command) {
  const { stdout } = await promisify(execFile)('taskset', ['-c', String(core), ...command], { timeout: 60_000 });
  return stdout;
}

/** h2load is used because it speaks both protocols, sends any bytes, and can log the status of each answer. */
async function http({ origin, port, headers, perSecond = 0 }, job, { core, seconds, folder }) {
  const [log, body] = [join(folder, `${port}.log`), join(folder, `${port}.body`)];
  if (job.body) writeFileSync(body, job.body);
  // A run that ends by the clock drops the requests under way, whose CPU time would still count.
  const count = Math.max(CONNECTIONS, Math.round(perSecond * seconds));
  const report = await runOn(
    core,
    'h2load',
    ...(job.isHttp2 ? [`-c${CONNECTIONS / STREAMS}`, `-m${STREAMS}`] : ['--h1', `-c${CONNECTIONS}`]),
    `-n${count}`,
    `--log-file=${log}`,
    ...(job.body ? ['-d', body] : []),
    ...Object.entries(headers).flatMap(([name, value]) => ['-H', `${name}: ${value}`]),
    origin + job.path,
  );
  const lines = readFileSync(log, 'latin1').split('\n').slice(0, -1);
  rmSync(log);
  const others = new Set(lines.map((line) => Number(line.split('\t')[1])));
  others.delete(job.status ?? 200);
  assert.ok(others.size === 0, `Unexpected statuses under load: ${[...others].join(', ')}`);
  assert.match(report, / 0 errored, 0 timeout/);
  assert.equal(lines.length, count, report);
  if (job.isHttp2) assert.match(report, /Application protocol: h2\n/);
  return lines.length;
}

async function sockets({ port }, { bytes, isRoom }, { core, seconds }) {
  const settings = JSON.stringify({ url: `ws://127.0.0.1:${port}/socket`, seconds, bytes, isRoom });
  return Number(await runOn(core, process.execPath, file('programs/features/sockets.js'), settings));
}

async function calls({ origin }, _job, { seconds }) {
  return (await fetch(`${origin}/${seconds}`)).json();
}

/**
 * Each load fails on a wrong answer, and returns how many requests were served. It runs for about `seconds`, which
 * `http` judges by the server's last rate.
 */
export const LOADS = { http, sockets, calls };
