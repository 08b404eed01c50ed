import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { node, start } from '../support/program.js';
import { figure, number, table, target } from '../support/report.js';
import { reportPeaks } from '../support/transfer.js';

const CLIENTS = 10_000;
const startServer = () => start(node('programs/streams.js', '--expose-gc'));

async function openEventStream(port) {
  const socket = connect(port, '127.0.0.1', () => socket.write('GET /events HTTP/1.1\r\nHost: bench\r\n\r\n'));
  await once(socket, 'data');
  const heard = new Promise((resolve) => socket.on('data', (data) => data.includes('data:news') && resolve()));
  return { socket, heard };
}

async function eventStreams() {
  const server = await startServer();
  const look = async () => ({ ...(await (await fetch(`${server.url}/health`)).json()), resident: server.memory() });
  const before = await look();
  const clients = [];
  while (clients.length < CLIENTS)
    clients.push(...(await Promise.all(Array.from({ length: 200 }, () => openEventStream(server.port)))));
  await fetch(`${server.url}/events`, { method: 'POST' });
  await Promise.all(clients.map(({ heard }) => heard));
  const open = await look();
  for (const { socket } of clients) socket.destroy();
  await sleep(2000);
  const after = await look();
  await server.stop();

  const rows = Object.entries({ Before: before, 'All open': open, 'All gone': after });
  table(
    `${number(CLIENTS)} event streams, each of which heard one event`,
    ['When', 'Subscriptions', 'Heap MB', 'Resident MB'],
    rows.map(([when, each]) => [
      when,
      number(each.subscriptions),
      number(each.heap / 2 ** 20, 1),
      number(each.resident, 1),
    ]),
  );
  figure(
    `Memory for each of ${number(CLIENTS)} event streams`,
    ((open.resident - before.resident) * 1024) / CLIENTS,
    ' KB',
  );
  target('Subscriptions left afterwards', after.subscriptions, 'at most', 0, '');
}

export async function run() {
  await reportPeaks('Peak resident MB', startServer);
  await eventStreams();
}
