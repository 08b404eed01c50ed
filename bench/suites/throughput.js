import assert from 'node:assert/strict';
import { alternate, rounds } from '../support/measure.js';
import { node, start } from '../support/program.js';
import { number, table, target, times } from '../support/report.js';
import { wrk } from '../support/wrk.js';

const SERVERS = {
  Sluice: node('programs/sluice.js'),
  'bare uWS': node('programs/uws.js'),
  Fastify: node('programs/fastify.js'),
};
const TARGETS = { 'bare uWS': 0.85, Fastify: 1.8 };

const LOADS = {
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

async function measure(command, load) {
  const server = await start(command, { core: 0 });
  const url = server.url + load.path;
  await verify(url, load);
  await wrk(url, { ...load, seconds: 1 });
  const before = server.cpuSeconds();
  const { requests, seconds, p99Ms } = await wrk(url, { ...load, seconds: 2 });
  const cpu = server.cpuSeconds() - before;
  await server.stop();
  return { perCpuSecond: requests / cpu, perSecond: requests / seconds, p99Ms };
}

export async function run() {
  for (const [title, load] of Object.entries(LOADS)) {
    const results = await alternate(Object.keys(SERVERS), rounds(5), (name) => measure(SERVERS[name], load));
    const lead = (name) => results.Sluice.perCpuSecond / results[name].perCpuSecond;
    const rows = Object.entries(results).map(([name, each]) => [
      name,
      number(each.perCpuSecond),
      times(lead(name)),
      number(each.perSecond),
      number(each.p99Ms, 2),
    ]);
    table(
      `${title}, behind 100 other routes`,
      ['Server', 'Requests a CPU second', 'Sluice does', 'Requests a second', 'p99 ms'],
      rows,
    );
    for (const [name, least] of Object.entries(TARGETS))
      target(`${title} against ${name}`, lead(name), 'at least', least);
  }
}
