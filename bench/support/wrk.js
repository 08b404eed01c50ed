import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { file } from './program.js';

/** Loads a loopback URL from core 1, and fails unless every answer was a success. */
export async function wrk(url, { seconds, connections = 64, body = '', pipeline = 1 }) {
  const args = [
    '-t1',
    `-c${connections}`,
    `-d${seconds}s`,
    '--timeout',
    '10s',
    '-s',
    file('support/wrk.lua'),
    url,
    '--',
    body,
    String(pipeline),
  ];
  const { stdout } = await promisify(execFile)('taskset', ['-c', '1', 'wrk', ...args]).catch((cause) => {
    throw new Error('The benchmark needs wrk and taskset on PATH, and two cores', { cause });
  });
  const result = JSON.parse(stdout.trim().split('\n').at(-1));
  if (result.errors > 0 || result.requests === 0) throw new Error(`Requests to ${url} failed:\n${stdout}`);
  return result;
}
