import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { hashSync } from 'bcryptjs';
import { availableCores } from '../../dist/lib/workers/public.mjs';
import { alternate, percentile, ratio, rounds } from '../support/measure.js';
import { file, HEALTH, NODE, node, postOf, start } from '../support/program.js';
import { number, spread, table, target } from '../support/report.js';

const SECONDS = 5;
const THREADS = availableCores();
const raw = 'tide-mill 42';
const COST = 10;
const secured = hashSync(raw, COST);

const CHECK = postOf('/check', { raw, secured });

/** Repeats one request on a raw socket. The caller shares the cores with the hashing, so it must cost little. */
async function caller(port, request) {
  const open = () => connect({ port, host: '127.0.0.1', noDelay: true }).on('error', () => {});
  let socket = open();
  await once(socket, 'connect');
  return async () => {
    socket.write(request);
    const [answer] = await once(socket, 'data');
    assert.equal(answer.toString('latin1', 9, 12), '200');
    // On uWS, about one in every 2 MiB of answers without a body ends its connection.
    if (!/connection: close/i.test(answer.toString('latin1'))) return;
    socket.destroy();
    socket = open();
  };
}

async function bareProcesses(library) {
  const one = () =>
    promisify(execFile)(NODE, [file('programs/bcrypt-loop.js'), library, raw, secured, String(SECONDS)]);
  const outputs = await Promise.all(Array.from({ length: THREADS }, one));
  return { checks: outputs.reduce((sum, { stdout }) => sum + Number(stdout), 0) };
}

/** Keeps every thread busy with one request, and asks for `/health` meanwhile. */
async function saturate(server, request, seconds) {
  const checkers = await Promise.all(Array.from({ length: THREADS * 4 }, () => caller(server.port, request)));
  for (let warmUp = 0; warmUp < 3; warmUp++) await Promise.all(checkers.map((check) => check()));
  const askHealth = await caller(server.port, HEALTH);

  const begin = performance.now();
  const repeat = async (action) => {
    let count = 0;
    for (; performance.now() - begin < seconds * 1000; count++) await action();
    return count;
  };
  const latencies = [];
  const probe = async () => {
    const asked = performance.now();
    await askHealth();
    latencies.push(performance.now() - asked);
    await sleep(10);
  };
  const [, ...counts] = await Promise.all([probe, ...checkers].map(repeat));
  const elapsed = (performance.now() - begin) / 1000;
  return { checks: counts.reduce((sum, count) => sum + count) / elapsed, healthP99: percentile(latencies, 0.99) };
}

async function withService(env, use) {
  const server = await start(node('../dist/main.js'), { env });
  try {
    return await use(server);
  } finally {
    await server.stop();
  }
}

async function compareEngine(engine, library, least) {
  const { Sluice, bare } = await alternate(['Sluice', 'bare'], rounds(5), (name) =>
    name === 'bare'
      ? bareProcesses(library)
      : withService({ HASH_ENGINE: engine }, (server) => saturate(server, CHECK, SECONDS)),
  );
  table(
    `Password checks at cost ${COST}, with HASH_ENGINE=${engine}`,
    ['Program', 'Checks a second', '/health p99 ms'],
    [
      [`Sluice, ${THREADS} threads`, number(Sluice.checks, 1), number(Sluice.healthP99, 1)],
      [`${THREADS} bare ${library} processes`, number(bare.checks, 1), ''],
    ],
  );
  target(`Checks against bare ${library}`, Sluice.checks / bare.checks, 'at least', least);
  target(`\`/health\` p99 with ${library}`, Sluice.healthP99, 'at most', 10, ' ms');
}

async function everyFormat(server) {
  const rows = [];
  for (const { format, raw, secured } of JSON.parse(readFileSync(file('../test/cases/foreign-hashes.json'), 'utf8')))
    rows.push({ format, ...(await saturate(server, postOf('/check', { raw, secured }), 3)) });
  table(
    'Other formats, on all threads',
    ['Format', 'Checks a second', '/health p99 ms'],
    rows.map(({ format, checks, healthP99 }) => [format, number(checks, 1), number(healthP99, 1)]),
  );
  target(
    '`/health` p99 with the worst other format',
    Math.max(...rows.map((row) => row.healthP99)),
    'at most',
    10,
    ' ms',
  );
}

async function unknownUser(server) {
  const logins = {
    unknown: await caller(server.port, postOf('/verify', { raw: 'a guess', secured: null })),
    wrong: await caller(server.port, postOf('/verify', { raw: 'a guess', secured })),
  };
  const { unknown, wrong } = await alternate(['unknown', 'wrong'], 61, async (name) => {
    const begin = performance.now();
    await logins[name]();
    return { millis: performance.now() - begin };
  });
  const share = ratio(unknown, wrong, 'millis');
  table(
    'A failed /verify',
    ['Login', 'Median ms', 'Of a wrong password'],
    [
      ['No such user', number(unknown.millis, 1), spread(share)],
      ['A wrong password', number(wrong.millis, 1), ''],
    ],
  );
  target(
    'Time difference between an unknown user and a wrong password',
    Math.abs(share.median - 1) * 100,
    'at most',
    5,
    '%',
  );
}

export async function run() {
  await compareEngine('bcryptjs', 'bcryptjs', 0.9);
  await compareEngine('native', '@node-rs/bcrypt', 0.95);
  await withService({}, everyFormat);
  // An unknown user costs as much as a hash at the service's own setting.
  await withService({ BCRYPT_COST: String(COST) }, unknownUser);
}
