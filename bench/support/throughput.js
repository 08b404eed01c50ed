import assert from 'node:assert/strict';
import { alternate, ratio, rounds } from './measure.js';
import { bun, node, start } from './program.js';
import { figure, number, spread, table, target } from './report.js';
import { wrk } from './wrk.js';

export const SERVERS = {
  Sluice: node('programs/sluice.js'),
  'bare uWS': node('programs/uws.js'),
  Fastify: node('programs/fastify.js'),
  Hono: node('programs/hono.js'),
  'Elysia on Bun': bun('programs/elysia.js'),
};

export const LOADS = {
  'JSON reply': { path: '/json', expected: { message: 'Hello, world' } },
  'Path variable': { path: '/users/42', expected: { id: '42', name: 'Ada' } },
  'Checked POST': { path: '/users', body: '{"name":"Ada","age":36}', expected: { name: 'Ada', age: 36 } },
};

/** No server may be fast by doing less. */
async function verify(url, { body, headers, expected }) {
  const post = (text) =>
    fetch(url, { method: 'POST', headers: { ...headers, 'content-type': 'application/json' }, body: text });
  const text = await (await (body ? post(body) : fetch(url, { headers }))).text();
  assert.equal(text, typeof expected === 'string' ? expected : JSON.stringify(expected));
  if (body) assert.ok([400, 422].includes((await post('{"name":"","age":-1}')).status));
}

/** V8 compiles on the server's own core, and a POST's code is not all optimised before its third second. */
const WARM_UP_SECONDS = 3;

async function measure(server, load) {
  const before = server.cpuSeconds();
  const { requests, seconds, p99Ms } = await wrk(server.url + load.path, { seconds: 1, ...load });
  const cpu = server.cpuSeconds() - before;
  return { requests, perCpuSecond: requests / cpu, perSecond: requests / seconds, p99Ms, memory: server.memory() };
}

/**
 * Starts and warms every contender on core 0, and then loads them for a second at a time from core 1.
 * A contender's `check` is given its server before it stops, and how many requests were measured.
 */
export async function measureLoad(contenders, load, schedule = alternate) {
  const servers = {};
  const served = {};
  for (const [name, { command, env, log }] of Object.entries(contenders)) {
    servers[name] = await start(command, { core: 0, log, env: { ...load.env, ...env } });
    const url = servers[name].url + load.path;
    await verify(url, load);
    served[name] = (await wrk(url, { ...load, seconds: WARM_UP_SECONDS })).requests;
  }
  const results = await schedule(Object.keys(servers), rounds(9), async (name) => {
    const measured = await measure(servers[name], load);
    served[name] += measured.requests;
    return measured;
  });
  for (const [name, { check }] of Object.entries(contenders)) await check?.(servers[name], served[name]);
  await Promise.all(Object.values(servers).map((server) => server.stop()));
  return results;
}

/** Runs Sluice and the peers in `targets` on one load. A peer's target is the least lead over it, or `null` for none. */
export async function compare(title, load, targets) {
  const contenders = ['Sluice', ...Object.keys(targets)].map((name) => [name, { command: SERVERS[name] }]);
  const results = await measureLoad(Object.fromEntries(contenders), load);
  const lead = (name) => ratio(results.Sluice, results[name], 'perCpuSecond');
  const digits = results.Sluice.perSecond < 1000 ? 1 : 0;
  const row = ([name, each]) => [
    name,
    number(each.perCpuSecond, digits),
    spread(lead(name)),
    number(each.perSecond, digits),
    load.pipeline ? '' : number(each.p99Ms, 1),
  ];
  table(
    title,
    ['Server', 'Requests a CPU second', 'Sluice does', 'Requests a second', 'p99 ms'],
    Object.entries(results).map(row),
  );
  for (const [name, least] of Object.entries(targets))
    if (least === null) figure(`${title} against ${name}`, lead(name).median);
    else target(`${title} against ${name}`, lead(name).median, 'at least', least);
}
