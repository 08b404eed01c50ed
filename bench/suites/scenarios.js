import { rows } from '../programs/workload.js';
import { compare, LOADS } from '../support/throughput.js';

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
}
