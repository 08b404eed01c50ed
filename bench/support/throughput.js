import assert from 'node:assert/strict';
import { start } from './program.js';
import { wrk } from './wrk.js';

export const LOADS = {
  'JSON reply': { path: '/json', expected: { message: 'Hello, world' } },
  'Path variable': { path: '/users/42', expected: { id: '42', name: 'Ada' } },
  'Checked POST': { path: '/users', body: '{"name":"Ada","age":36}', expected: { name: 'Ada', age: 36 } },
};

/** No server may be fast by doing less. */
async function verify(url, { body, expected }) {
  const post = (text) => fetch(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body: text });
  assert.deepEqual(await (await (body ? post(body) : fetch(url))).json(), expected);
  if (body) assert.ok([400, 422].includes((await post('{"name":"","age":-1}')).status));
}

/** Runs a server on core 0, warms it, and loads it from core 1. */
export async function measureLoad(command, load) {
  const server = await start(command, { core: 0, env: load.env });
  const url = server.url + load.path;
  await verify(url, load);
  await wrk(url, { ...load, seconds: 1 });
  const before = server.cpuSeconds();
  const { requests, seconds, p99Ms } = await wrk(url, { ...load, seconds: 2 });
  const cpu = server.cpuSeconds() - before;
  const memory = server.memory();
  await server.stop();
  return { perCpuSecond: requests / cpu, perSecond: requests / seconds, p99Ms, memory };
}
