import { hashSync } from 'bcryptjs';
import { alternate, rounds } from '../support/measure.js';
import { NODE, node, postOf, start } from '../support/program.js';
import { figure, number, table, target } from '../support/report.js';
import { newService } from '../support/starter.js';

const CHECK = postOf('/check', { raw: 'sluice', secured: hashSync('sluice', 4) });

/** The packages of three typical services, and how many times as fast as Fastify each must start. */
const SETS = [
  { packages: 'pg zod kysely p-limit', uses: 'programs/packages/kysely.js', floor: 2.5 },
  { packages: 'drizzle-orm postgres date-fns nanoid', uses: 'programs/packages/drizzle.js', floor: 2 },
  { packages: 'ioredis jose ky lodash-es uuid', uses: 'programs/packages/ioredis.js', floor: 2 },
];

function withPackages(set) {
  const folder = newService(set);
  return [
    [`A new service with ${set.packages}`, () => start([NODE, `${folder}/dist/main.js`])],
    [`Fastify with ${set.packages}`, () => start([NODE, `${folder}/fastify.js`])],
  ];
}

const programs = (starter) => ({
  Sluice: () => start(node('../dist/main.js')),
  'A new service': () => start([NODE, `${starter}/dist/main.js`]),
  'bare uWS': () => start(node('programs/startup-uws.js')),
  Fastify: () => start(node('programs/startup-fastify.js')),
  'Sluice, to the first /check (cost 4)': () => start(node('../dist/main.js'), { probe: CHECK }),
  ...Object.fromEntries(SETS.flatMap(withPackages)),
});

export async function run() {
  const PROGRAMS = programs(newService());
  const results = await alternate(Object.keys(PROGRAMS), rounds(31), async (name) => {
    const program = await PROGRAMS[name]();
    const memory = program.memory();
    await program.stop();
    return { ms: program.startupMs, memory };
  });
  const rows = Object.entries(results).map(([name, { ms, memory }]) => [name, number(ms, 1), number(memory, 1)]);
  table('From spawn to the first 200', ['Program', 'ms', 'Resident MB'], rows);
  const { Sluice, 'bare uWS': bare, Fastify } = results;
  figure('The password service', Sluice.ms, ' ms');
  target('Its time against bare uWS', Sluice.ms / bare.ms, 'at most', 1.2);
  target('Its memory against bare uWS', Sluice.memory / bare.memory, 'at most', 1.15);
  target('Its speed against Fastify', Fastify.ms / Sluice.ms, 'at least', 3);
  target("A new service's time against bare uWS", results['A new service'].ms / bare.ms, 'at most', 1.2);
  for (const { packages, floor } of SETS) {
    const ratio = results[`Fastify with ${packages}`].ms / results[`A new service with ${packages}`].ms;
    target(`Speed against Fastify, with ${packages}`, ratio, 'at least', floor);
  }
}
