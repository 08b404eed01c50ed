import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { alternate, ratio, rounds } from '../support/measure.js';
import { node, start } from '../support/program.js';
import { figure, number, spread, table, target } from '../support/report.js';

const HANDSHAKE = `Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: ${'A'.repeat(22)}==\r\n`;
const SOCKET = `GET /socket HTTP/1.1\r\nHost: bench\r\n${HANDSHAKE}\r\n`;
const EVENTS = 'GET /events HTTP/1.1\r\nHost: bench\r\n\r\n';

const PEERS = {
  "uWS's publish": ['uws', SOCKET],
  'A loop over ws': ['ws', SOCKET],
};

/** Writes to sockets in one round. */
const WRITES = 40_000;
const LONGEST_ROUND = 30_000;
/** It stands once in each message, and in no frame or head. */
const MARK = '{'.charCodeAt(0);

/** Raw sockets that only count messages, since the caller must cost less than the server. */
async function subscribers(port, request, count) {
  const all = { sockets: [], received: 0 };
  const buffer = Buffer.alloc(65_536);
  const open = () =>
    new Promise((resolve, reject) => {
      const callback = (length) => {
        for (let at = 0; at < length; at++) if (buffer[at] === MARK) all.received++;
        resolve();
      };
      const socket = connect({ port, host: '127.0.0.1', onread: { buffer, callback } }).on('error', reject);
      socket.write(request);
      all.sockets.push(socket);
    });
  while (all.sockets.length < count) await Promise.all(Array.from({ length: 100 }, open));
  return all;
}

async function measure({ server, clients }, each) {
  const turns = WRITES / clients.sockets.length;
  const [messages, before, deadline] = [WRITES * each, server.cpuSeconds(), performance.now() + LONGEST_ROUND];
  clients.received = 0;
  await fetch(`${server.url}/run?turns=${turns}&each=${each}`);
  while (clients.received < messages && performance.now() < deadline) await sleep(2);
  if (clients.received !== messages) throw new Error(`${clients.received} of ${messages} messages arrived`);
  return { perCpuSecond: messages / (server.cpuSeconds() - before) };
}

async function compare(count, kind, own) {
  const running = {};
  for (const [name, [program, request]] of Object.entries({ Sluice: ['sluice', own], ...PEERS })) {
    const server = await start(node(`programs/fan-out/${program}.js`), { core: 0 });
    const empty = server.memory();
    const clients = await subscribers(server.port, request, count);
    running[name] = { server, clients, kilobytes: ((server.memory() - empty) * 1024) / count };
    await measure(running[name], 4);
  }
  for (const each of [1, 4]) {
    const results = await alternate(Object.keys(running), rounds(5), (name) => measure(running[name], each));
    const against = (name, peer) => ratio(results[name], results[peer], 'perCpuSecond');
    table(
      `${number(count)} ${kind}, ${each} in each turn`,
      ['Server', 'Messages a CPU second', "Against uWS's publish", 'Against ws', 'Resident KB for each, when idle'],
      Object.entries(results).map(([name, { perCpuSecond }]) => [
        name,
        number(perCpuSecond),
        spread(against(name, "uWS's publish")),
        spread(against(name, 'A loop over ws')),
        number(running[name].kilobytes, 1),
      ]),
    );
    const [what, lead] = [`${number(count)} ${kind}, ${each} a turn`, against('Sluice', "uWS's publish").median];
    if (own === SOCKET) target(what, lead, 'at least', 0.7);
    else figure(what, lead);
  }
  if (count > 1000) figure(`Memory for each of the idle ${kind}`, running.Sluice.kilobytes, ' KB');
  for (const { server, clients } of Object.values(running)) {
    await Promise.all(clients.sockets.map((socket) => once(socket.destroy(), 'close')));
    await server.stop();
  }
}

export async function run() {
  for (const count of [500, 5000]) {
    await compare(count, 'WebSockets', SOCKET);
    await compare(count, 'event streams', EVENTS);
  }
}
