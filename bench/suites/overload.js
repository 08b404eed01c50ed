import { execFileSync } from 'node:child_process';
import { arrive, callers } from '../support/arrivals.js';
import { harmlessLoads } from '../support/harmless.js';
import { percentile } from '../support/measure.js';
import { node, start } from '../support/program.js';
import { figure, number, table, target } from '../support/report.js';

const KINDS = { Synchronous: '/sync', Async: '/async', Pool: '/pool' };
const SERVERS = {
  'Sluice with shedLoad': { command: node('programs/overload/sluice.js'), seconds: 20 },
  'Fastify with under-pressure': { command: node('programs/overload/fastify.js'), seconds: 8 },
  'Sluice unprotected': { command: node('programs/overload/sluice.js'), seconds: 8, env: { UNPROTECTED: '1' } },
};

const answered = (results) => results.filter(({ status }) => status === 200);
const shareOf = (results) => (100 * answered(results).length) / results.length;

async function serving({ command, env }, use) {
  const server = await start(command, { core: 0, env });
  const { call, close } = callers(server.port);
  try {
    return await use(call);
  } finally {
    close();
    await server.stop();
  }
}

/** What eight callers get who each wait for their answer. */
function capacityOf(path) {
  return serving(SERVERS['Sluice unprotected'], async (call) => {
    const end = performance.now() + 2000;
    const caller = async () => {
      let count = 0;
      while (performance.now() < end) count += Number((await call(path)).status === 200);
      return count;
    };
    return (await Promise.all(Array.from({ length: 8 }, caller))).reduce((sum, count) => sum + count) / 2;
  });
}

/** Bursts at half of capacity, then three times capacity, and half again from two seconds after that. */
function trial(server, path, capacity) {
  const { seconds } = server;
  return serving(server, async (call) => {
    const half = capacity / 2;
    const calm = [
      ...(await arrive(call, path, { rate: half, seconds: 2 })),
      ...(await arrive(call, path, { rate: half, seconds: seconds / 4, burst: 40 })),
    ];
    const [flood, probes] = await Promise.all([
      arrive(call, path, { rate: 3 * capacity, seconds }),
      arrive(call, '/health', { rate: 10, seconds }),
    ]);
    await arrive(call, path, { rate: half, seconds: 2 });
    const after = await arrive(call, path, { rate: half, seconds: 1 });
    const times = answered(flood).map(({ millis }) => millis);
    const goodput = times.length / seconds / capacity;
    const [p50, p99] = [0.5, 0.99].map((fraction) => percentile(times, fraction) ?? Number.NaN);
    return { goodput, p50, p99, health: shareOf(probes), calm: shareOf(calm), after: shareOf(after) };
  });
}

async function compare(kind, path) {
  const capacity = await capacityOf(path);
  const results = {};
  for (const [name, server] of Object.entries(SERVERS)) results[name] = await trial(server, path, capacity);
  table(
    `${kind}, with a capacity of ${number(capacity)} a second`,
    ['Server', 'At 3x: in time, of capacity', 'p50 ms', 'p99 ms', '/health %', 'At 0.5x: %', '2 s after: %'],
    Object.entries(results).map(([name, { goodput, p50, p99, health, calm, after }]) => [
      name,
      number(goodput, 2),
      ...[p50, p99].map((millis) => number(millis)),
      ...[health, calm, after].map((share) => number(share, 1)),
    ]),
  );
  const { goodput, p99, health, calm, after } = results['Sluice with shedLoad'];
  target(`${kind}: answers in time`, goodput, 'at least', 0.85);
  target(`${kind}: their p99`, p99, 'at most', 150, ' ms');
  figure(`${kind}: Fastify`, results['Fastify with under-pressure'].goodput);
  figure(`${kind}: no protection`, results['Sluice unprotected'].goodput);
  return { health, calm: Math.min(calm, after) };
}

export async function run() {
  const pin = (cores) => execFileSync('taskset', ['-apc', cores, String(process.pid)]);
  const allowed = /: (\S+)/.exec(execFileSync('taskset', ['-pc', String(process.pid)]))[1];
  pin('1');
  try {
    const shares = [];
    for (const [kind, path] of Object.entries(KINDS)) shares.push(await compare(kind, path));
    target('Probes of `/health` answered', Math.min(...shares.map(({ health }) => health)), 'at least', 100, '%');
    target('Answered at half of capacity', Math.min(...shares.map(({ calm }) => calm)), 'at least', 99.5, '%');
    await harmlessLoads();
  } finally {
    pin(allowed);
  }
}
