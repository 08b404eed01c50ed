import { alternate, rounds } from '../support/measure.js';
import { node } from '../support/program.js';
import { number, table, target, times } from '../support/report.js';
import { LOADS, measureLoad } from '../support/throughput.js';

const SERVERS = {
  Sluice: node('programs/sluice.js'),
  'bare uWS': node('programs/uws.js'),
  Fastify: node('programs/fastify.js'),
};
const TARGETS = { 'bare uWS': 0.85, Fastify: 1.8 };

export async function run() {
  for (const [title, load] of Object.entries(LOADS)) {
    const results = await alternate(Object.keys(SERVERS), rounds(5), (name) => measureLoad(SERVERS[name], load));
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
