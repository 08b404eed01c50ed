import { writeFileSync } from 'node:fs';
import { barChart } from '../support/chart.js';
import { file } from '../support/program.js';
import { compare, LOADS } from '../support/throughput.js';

const TARGETS = { 'bare uWS': 0.85, Fastify: 2, Hono: 2, 'Elysia on Bun': 0.95 };

export async function run() {
  const groups = {};
  for (const [title, load] of Object.entries(LOADS)) groups[title] = await compare(title, load, TARGETS);
  if (process.env.BENCH_CHART)
    writeFileSync(
      file('../docs/throughput.svg'),
      barChart('Requests for each second of server CPU time', groups, 'Sluice'),
    );
}
