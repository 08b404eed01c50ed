import assert from 'node:assert/strict';
import { checkAnswer } from '../support/features/answers.js';
import { startFixtures } from '../support/features/fixtures.js';
import { FURTHER_JOBS, ORDINARY_JOBS } from '../support/features/jobs.js';
import { LOADS } from '../support/features/loads.js';
import { alternate, ratio, rounds } from '../support/measure.js';
import { accepts, node, start } from '../support/program.js';
import { number, spread, table, target } from '../support/report.js';

const SIDES = ['Sluice', 'peer'];
const ROUNDS = rounds(5);
/** `BENCH_SECONDS` shortens each load, to try the jobs without measuring them. */
const SECONDS = Number(process.env.BENCH_SECONDS) || 1;
const WARM_UP_SECONDS = SECONDS * (ROUNDS === 1 ? 2.5 : 5);

/** `BENCH_JOBS` has names, or the first words of names, with commas between them. */
function chosenJobs() {
  const jobs = Object.entries({ ...ORDINARY_JOBS, ...FURTHER_JOBS });
  if (!process.env.BENCH_JOBS) return jobs;
  const wanted = process.env.BENCH_JOBS.split(',').map((word) => word.trim());
  const picks = (word, name) => `${name}-`.startsWith(`${word}-`);
  const unknown = wanted.filter((word) => !jobs.some(([name]) => picks(word, name)));
  if (unknown.length > 0)
    throw new Error(`No job is called ${unknown.join(' or ')}; there are ${jobs.map(([name]) => name).join(', ')}`);
  return jobs.filter(([name]) => wanted.some((word) => picks(word, name)));
}

/** Runs `work` for both sides at once, and names the side in a failure. */
function onBothSides(work) {
  const named = (side, index) =>
    work(side, index).catch((cause) => {
      throw new Error(`${side} failed`, { cause });
    });
  return Promise.all(SIDES.map(named));
}

async function startSide(side, core, job, fixtures) {
  const program = job.load === 'calls' ? 'calls' : side === 'Sluice' ? 'sluice' : 'fastify';
  const env = { ...fixtures.env, SIDE: side, FEATURE: job.feature, ROWS: job.rows, SCHEMA: job.schema };
  const server = await start(node(`programs/features/${program}.js`), { core, env, probe: accepts });
  const origin = `${job.isSecure ? 'https' : 'http'}://127.0.0.1:${server.port}`;
  // The load on a WebSocket compares each message itself.
  return { ...server, origin, ...(job.load === 'sockets' ? {} : await checkAnswer(origin, job, fixtures)) };
}

async function measure(server, job, settings) {
  const [cpuBefore, before] = [server.cpuSeconds(), performance.now()];
  const requests = await LOADS[job.load ?? 'http'](server, job, settings);
  server.perSecond = (requests * 1000) / (performance.now() - before);
  return { perCpuSecond: requests / (server.cpuSeconds() - cpuBefore) };
}

/** A load ends early while the server's rate is still rising, so it is repeated. */
async function warmUp(server, job, settings) {
  const end = performance.now() + WARM_UP_SECONDS * 1000;
  for (let seconds = WARM_UP_SECONDS; seconds > WARM_UP_SECONDS / 10; seconds = (end - performance.now()) / 1000)
    await measure(server, job, { ...settings, seconds });
}

/** The servers start and warm up at the same time, each on a core of its own. They are then timed in turns on core 0. */
async function compare(job, fixtures) {
  const { folder } = fixtures;
  const servers = await onBothSides((side, core) => startSide(side, core, job, fixtures));
  assert.deepEqual(servers[0].answer, servers[1].answer);
  await onBothSides((_, core) => warmUp(servers[core], job, { core, folder }));
  servers[1].pinTo(0);
  const results = await alternate(SIDES, ROUNDS, (side) =>
    measure(servers[SIDES.indexOf(side)], job, { core: 1, seconds: SECONDS, folder }),
  );
  await Promise.all(servers.map((server) => server.stop()));
  return { ...results, lead: ratio(results.Sluice, results.peer, 'perCpuSecond') };
}

function report(results) {
  const micros = ({ perCpuSecond }) => number(1e6 / perCpuSecond, 1);
  table(
    'Each feature beside its peer',
    ['Job', 'Peer', 'Sluice, CPU µs', 'Peer, CPU µs', 'Sluice does'],
    results.map(({ name, job, Sluice, peer, lead }) => [
      name,
      job.peer ?? 'Fastify',
      micros(Sluice),
      micros(peer),
      spread(lead),
    ]),
  );
  for (const { name, job, lead } of results) target(name, lead.median, 'at least', job.floor ?? 0.9);
  const logs = results.filter(({ name }) => name in ORDINARY_JOBS).map(({ lead }) => Math.log(lead.median));
  // The floor of the mean holds only for the whole set.
  if (logs.length < Object.keys(ORDINARY_JOBS).length) return;
  const mean = Math.exp(logs.reduce((sum, each) => sum + each) / logs.length);
  target(`Geometric mean of the first ${logs.length}`, mean, 'at least', 1.5);
}

export async function run() {
  const jobs = chosenJobs();
  const fixtures = await startFixtures({ needsRedis: jobs.some(([, job]) => job.needsRedis) });
  const results = [];
  for (const [name, job] of jobs) {
    const result = await compare(job, fixtures).catch((cause) => {
      throw new Error(`The job ${name} failed`, { cause });
    });
    console.error(`${name}: ${spread(result.lead)}`);
    results.push({ name, job, ...result });
  }
  await fixtures.stop();
  report(results);
}
