import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { alternate, ratio, rounds, together } from './measure.js';
import { node, postOf, start } from './program.js';
import { number, spread, table, target } from './report.js';
import { wrk } from './wrk.js';

// Loads that a service can carry, and from which `shedLoad` must therefore take nothing.

const CROWD = 2000;

async function serving(env, use) {
  const server = await start(node('programs/overload/starter.js'), { core: 0, env, log: '/dev/null' });
  return use(server).finally(() => server.stop());
}

async function open(port) {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true });
  await once(socket, 'connect');
  return socket;
}

async function isRefused(socket) {
  const [data] = await once(socket, 'data');
  socket.destroy();
  return data.toString('latin1', 9, 12) !== '200';
}

const countTrue = async (promises) => (await Promise.all(promises)).filter(Boolean).length;

/** Each caller asks again as soon as it has an answer or a refusal. */
async function eagerCallers(env, path, seconds) {
  const { requests, refused } = await serving(env, ({ url }) =>
    wrk(url + path, { seconds, connections: CROWD, allowsRefusals: true }),
  );
  return { answered: requests - refused, refused };
}

async function coldBurst({ port }) {
  const sockets = [];
  while (sockets.length < CROWD) sockets.push(await open(port));
  for (const socket of sockets) socket.write('GET /small HTTP/1.1\r\nHost: bench\r\n\r\n');
  return countTrue(sockets.map(isRefused));
}

async function upload(port, millis) {
  const [socket, request] = [await open(port), postOf('/upload', { text: 'words' })];
  const answer = isRefused(socket);
  socket.write(request.slice(0, -5));
  await sleep(millis);
  socket.write(request.slice(-5));
  return answer;
}

async function slowUploads({ port }) {
  const many = (count, millis) => Array.from({ length: count }, () => upload(port, millis));
  for (let count = 0; count < 50; count++) await upload(port, 0);
  const first = many(20, 300);
  await sleep(100);
  const second = many(25, 5000);
  await Promise.all(first);
  const quick = [];
  while (quick.length < 100) quick.push(sleep(quick.length * 20).then(() => upload(port, 0)));
  return countTrue([...first, ...second, ...quick]);
}

export async function harmlessLoads() {
  const shares = [];
  for (const [name, path, stalls, seconds] of [
    ['the starter', '/hello/Ada', '', 4],
    ['the starter, which stalls for 80 and 200 ms', '/hello/Ada', '1', 4],
    ['0.2 ms of work', '/small', '', 12],
    ['4 ms of work', '/sync', '', 12],
  ]) {
    // A short run is at the mercy of the machine's noise, so its two servers share the core and the noise.
    const schedule = seconds > 4 ? alternate : together;
    const results = await schedule(['protected', 'plain'], rounds(3), (kind) =>
      eagerCallers({ STALLS: stalls, UNPROTECTED: kind === 'plain' ? '1' : '' }, path, seconds),
    );
    shares.push([name, ratio(results.protected, results.plain, 'answered'), results.protected.refused]);
  }
  table(
    `${number(CROWD)} callers who ask again at once`,
    ['Route', 'Answers with shedLoad, of those without', 'Refusals'],
    shares.map(([name, share, refused]) => [name, spread(share), number(refused)]),
  );
  for (const [name, share] of shares) target(`Crowd: ${name}`, share.median, 'at least', 0.85);
  target(`Refused of ${number(CROWD)} at once, when cold`, await serving({}, coldBurst), 'at most', 0, '');
  target('Refused beside slow uploads', await serving({}, slowUploads), 'at most', 0, '');
}
