import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { until } from '../support/wait.ts';
import { CLIENTS } from './clients.ts';
import { connection } from './connection.ts';

const LANES = 64;
const ROUNDS = 5;
const LONGEST_RUN = 20 * 60_000;
const MB = 2 ** 20;

function seeded(seed) {
  let state = seed;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

const DECK = Object.entries(CLIENTS).flatMap(([name, [weight]]) => Array(weight).fill(name));

async function runLane(port, seed, plan) {
  const random = seeded(seed * 7919 + 1);
  let client = await connection(port);
  for (let next = plan.next(); !next.done; next = plan.next()) {
    const [id, name = DECK[Math.floor(random() * DECK.length)]] = next.value;
    if (client.socket.destroyed) client = await connection(port);
    await CLIENTS[name][1](client, `r${id}`, random).catch((cause) => {
      throw new Error(`Request ${id}, "${name}", went wrong`, { cause });
    });
  }
  client.socket.destroy();
}

/** Each round begins with every kind of client once, so that a short run misses none. */
function* planOf(first, count, deadline) {
  const kinds = Object.keys(CLIENTS);
  for (let index = 0; index < count; index++) {
    assert.ok(Date.now() < deadline, 'The soak has run out of time');
    yield [first + index, kinds[index]];
  }
}

/** Sends `total` mixed requests to a server of its own, and fails on a wrong answer, a crash, a leftover or growth. */
export async function soak(total, log = (_line) => {}) {
  const server = fork(new URL('server.mjs', import.meta.url), {
    execArgv: ['--expose-gc'],
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  });
  const exited = once(server, 'exit');
  let stderr = '';
  server.stderr.on('data', (data) => {
    stderr = `${stderr}${data}`.replace(/^Warning: uWS.*corked.*\n/gm, '').slice(-2000);
  });
  const reply = () =>
    Promise.race([
      once(server, 'message'),
      exited.then((how) => assert.fail(`The server ended: ${how} ${stderr}`)),
    ]).then(([message]) => message);
  const look = () => server.send('look') && reply();

  try {
    const { port, version } = await reply();
    const deadline = Date.now() + LONGEST_RUN;
    const rests = [];
    for (let round = 0; round < ROUNDS; round++) {
      const plan = planOf((round * total) / ROUNDS, total / ROUNDS, deadline);
      await Promise.all(Array.from({ length: LANES }, (_, lane) => runLane(port, round * LANES + lane, plan)));
      await until(async () => Object.values((await look()).left).every((count) => count === 0)).catch(() => {});
      const { left, unexpected, heapUsed, rss } = await look();
      assert.deepEqual(
        { ...left, unexpected },
        { subscriptions: 0, exchanges: 0, timers: 0, sockets: 0, tasks: 0, unexpected: [] },
      );
      rests.push({ heapUsed, rss });
      log(
        `uWS ${version}, ${((round + 1) * total) / ROUNDS} requests: nothing left open, heap ${(heapUsed / MB).toFixed(1)} MB, resident ${(rss / MB).toFixed(0)} MB`,
      );
    }
    // From the second round, by which the code is compiled and the heap has its size.
    assert.ok(rests.at(-1).heapUsed - rests[1].heapUsed < 2 * MB, 'The heap grows');
    assert.ok(rests.at(-1).rss - rests[1].rss < 64 * MB, 'Resident memory grows');
    server.send('close');
    assert.deepEqual([await exited, stderr], [[0, null], '']);
  } finally {
    server.kill('SIGKILL');
  }
}
