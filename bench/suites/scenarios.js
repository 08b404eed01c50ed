import { rows } from '../programs/workload.js';
import { figure } from '../support/report.js';
import { compare, LOADS, measureLoad, SERVERS } from '../support/throughput.js';

const SCENARIOS = {
  'An async handler behind three filters': { path: '/filtered', expected: { message: 'Hello, world' } },
  'A path variable behind 1,000 routes': { ...LOADS['Path variable'], env: { ROUTES: 1000 } },
  'An NDJSON stream of 100,000 elements': {
    path: '/rows',
    connections: 2,
    seconds: 3,
    expected: [...rows()].map((row) => `${JSON.stringify(row)}\n`).join(''),
  },
};

export async function run() {
  for (const [title, load] of Object.entries(SCENARIOS)) await compare(title, load, { Fastify: null });
  const behind = (ROUTES) => ({ command: SERVERS.Sluice, env: { ROUTES } });
  const { few, many } = await measureLoad({ few: behind(10), many: behind(1000) }, LOADS['Path variable']);
  figure('Sluice behind 1,000 routes against 10', many.perCpuSecond / few.perCpuSecond);
}
