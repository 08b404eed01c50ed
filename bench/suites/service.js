import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { bun, NODE, node } from '../support/program.js';
import { number, table, target, times } from '../support/report.js';
import { checkAnswers, checkLog, SERVICE_LOADS } from '../support/service.js';
import { scratchFolder } from '../support/starter.js';
import { measureLoad } from '../support/throughput.js';

const SERVERS = {
  Sluice: node('programs/service/sluice.js'),
  'Sluice with shedLoad': [...node('programs/service/sluice.js'), 'shedLoad'],
  Fastify: node('programs/service/fastify.js'),
  'uWS by hand': node('programs/service/uws.js'),
  'Elysia on Bun': bun('programs/service/elysia.js'),
};

const FILTER_SETS = {
  'No filter': 'none',
  'metrics().filter': 'metrics',
  'requestLog()': 'requestLog',
  'cors()': 'cors',
  'securityHeaders()': 'securityHeaders',
  'bearerToken()': 'bearerToken',
  'shedLoad()': 'shedLoad',
  exactResponses: 'exactResponses',
  'Three of your own, with Monos': 'ownMono',
  'Three of your own, async': 'ownAsync',
};

/** Longer than any of the loggers holds a line back. */
const LOG_DELAY = 300;

const micros = ({ perCpuSecond }) => 1e6 / perCpuSecond;

async function compareServers(method, load, folder) {
  const contender = ([name, command]) => {
    const log = join(folder, `${name}.log`);
    const check = async ({ url }, requests) => {
      await checkAnswers(url, load);
      await sleep(LOG_DELAY);
      await checkLog(log, requests);
    };
    return [name, { command, log, check }];
  };
  const results = await measureLoad(Object.fromEntries(Object.entries(SERVERS).map(contender)), load);
  const lead = (name) => results.Sluice.perCpuSecond / results[name].perCpuSecond;
  table(
    `A service's ${method}, with its filters`,
    ['Server', 'CPU µs a request', 'Sluice does', 'p99 ms'],
    Object.entries(results).map(([name, each]) => [
      name,
      number(micros(each), 1),
      times(lead(name)),
      number(each.p99Ms, 1),
    ]),
  );
  const isNode20 = execFileSync(NODE, ['--version']).toString().startsWith('v20.');
  target(`${method} against Fastify`, lead('Fastify'), 'at least', isNode20 ? 1.2 : 1.3);
  target(`${method} against uWS by hand`, lead('uWS by hand'), 'at least', isNode20 ? 0.8 : 0.85);
  target(`${method} with shedLoad against without`, 1 / lead('Sluice with shedLoad'), 'at least', 0.97);
}

async function priceFilters(load, folder) {
  const contender = ([name, FILTERS]) => [
    name,
    { command: SERVERS.Sluice, env: { FILTERS }, log: join(folder, `${FILTERS}.log`) },
  ];
  const results = await measureLoad(Object.fromEntries(Object.entries(FILTER_SETS).map(contender)), load);
  const bare = micros(results['No filter']);
  table(
    "What each filter adds to Sluice's GET, alone",
    ['Filter', 'CPU µs a request', 'Added'],
    Object.entries(results).map(([name, each]) => [name, number(micros(each), 1), number(micros(each) - bare, 1)]),
  );
}

export async function run() {
  const folder = scratchFolder();
  for (const [method, load] of Object.entries(SERVICE_LOADS)) await compareServers(method, load, folder);
  await priceFilters(SERVICE_LOADS.GET, folder);
}
