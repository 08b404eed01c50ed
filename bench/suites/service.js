import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { barChart } from '../support/chart.js';
import { ratio, together } from '../support/measure.js';
import { bun, file, NODE, node } from '../support/program.js';
import { figure, number, spread, table, target } from '../support/report.js';
import { checkAnswers, checkLog, SERVICE_LOADS } from '../support/service.js';
import { scratchFolder } from '../support/starter.js';
import { measureLoad } from '../support/throughput.js';

const SERVERS = {
  Sluice: node('programs/service/sluice.js'),
  'Sluice on node:http': node('programs/service/sluice.js'),
  Fastify: node('programs/service/fastify.js'),
  'uWS by hand': node('programs/service/uws.js'),
  'Elysia on Bun': bun('programs/service/elysia.js'),
};

const FILTER_SETS = {
  '`metrics().filter`': 'metrics',
  '`requestLog()`': 'requestLog',
  '`cors()`': 'cors',
  '`securityHeaders()`': 'securityHeaders',
  '`bearerToken()`': 'bearerToken',
  '`shedLoad()`': 'shedLoad',
  'A route timeout': 'timeout',
  '`exactResponses`': 'exactResponses',
  'Three of your own, with Monos': 'ownMono',
  'Three of your own, async': 'ownAsync',
};

/** Longer than any of the loggers holds a line back. */
const LOG_DELAY = 300;

const VERSION = execFileSync(NODE, ['--version']).toString();

const micros = ({ perCpuSecond }) => 1e6 / perCpuSecond;

async function compareServers(method, load, folder) {
  const contender = ([name, command]) => {
    const log = join(folder, `${name}.log`);
    const check = async ({ url }, requests) => {
      await checkAnswers(url, load);
      await sleep(LOG_DELAY);
      await checkLog(log, requests);
    };
    return [name, { command, log, check, env: name.includes('node:http') ? { HTTP_ENGINE: 'node' } : {} }];
  };
  const results = await measureLoad(Object.fromEntries(Object.entries(SERVERS).map(contender)), load);
  const lead = (name) => ratio(results.Sluice, results[name], 'perCpuSecond');
  table(
    `A service's ${method}, with its filters`,
    ['Server', 'CPU µs a request', 'Sluice does', 'p99 ms'],
    Object.entries(results).map(([name, each]) => [
      name,
      number(micros(each), 1),
      spread(lead(name)),
      number(each.p99Ms, 1),
    ]),
  );
  target(`${method} against Fastify`, lead('Fastify').median, 'at least', 1.6);
  target(
    `${method} on the node engine against Fastify`,
    ratio(results['Sluice on node:http'], results.Fastify, 'perCpuSecond').median,
    'at least',
    1,
  );
  target(`${method} against Elysia`, lead('Elysia on Bun').median, 'at least', 1);
  figure(`${method} against uWS by hand`, lead('uWS by hand').median);
  return Object.fromEntries(Object.entries(results).map(([name, { perCpuSecond }]) => [name, perCpuSecond]));
}

/** The requests that a changed Sluice serves for each CPU second, over those of the plain one beside it. */
async function shareOf(changed, plain, load, folder) {
  const logged = (name, contender) => ({ command: SERVERS.Sluice, log: join(folder, `${name}.log`), ...contender });
  const results = await measureLoad(
    { changed: logged('changed', changed), plain: logged('plain', plain) },
    load,
    together,
  );
  return { ...ratio(results.changed, results.plain, 'perCpuSecond'), plainMicros: micros(results.plain) };
}

async function priceFilters(load, folder) {
  const rows = [];
  for (const [name, FILTERS] of Object.entries(FILTER_SETS)) {
    const share = await shareOf({ env: { FILTERS } }, { env: { FILTERS: 'none' } }, load, folder);
    if (FILTERS === 'requestLog') target(name, share.median, 'at least', 0.75);
    else figure(name, share.median);
    rows.push([name, spread(share), number(share.plainMicros / share.median - share.plainMicros, 1)]);
  }
  table("Sluice's GET with each filter alone", ['Filter', 'Of the requests with none', 'CPU µs added'], rows);
}

export async function run() {
  const folder = scratchFolder();
  const groups = {};
  for (const [method, load] of Object.entries(SERVICE_LOADS)) {
    groups[method] = await compareServers(method, load, folder);
  }
  const title = `A real service on Node ${parseInt(VERSION.slice(1), 10)}: requests for each CPU second`;
  if (process.env.BENCH_WRITE && VERSION.startsWith('v24.'))
    writeFileSync(file('../docs/service.svg'), barChart(title, groups, 'Sluice'));
  await priceFilters(SERVICE_LOADS.GET, folder);
}
