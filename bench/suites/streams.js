import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { node, start } from '../support/program.js';
import { number, table, target } from '../support/report.js';
import { TRANSFERS } from '../support/transfer.js';

const CLIENTS = 10_000;
const startServer = () => start(node('programs/streams.js', '--expose-gc'));

async function peakOf(transfer, megabytes) {
  const server = await startServer();
  await transfer(server.url, megabytes);
  const peak = server.peakMemory();
  await server.stop();
  return peak;
}

async function transfers() {
  const results = [];
  for (const [name, transfer] of Object.entries(TRANSFERS))
    results.push([name, await peakOf(transfer, 100), await peakOf(transfer, 1024)]);
  table(
    'Peak resident MB, with equal checksums',
    ['Transfer', '100 MB', '1 GB'],
    results.map(([name, small, large]) => [name, number(small, 1), number(large, 1)]),
  );
  for (const [name, small, large] of results)
    target(`more memory for 1 GB ${name}`, large - small, 'at most', 50, ' MB');
}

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
  console.log(
    `Each client takes ${number((open.heap - before.heap) / 1024 / CLIENTS, 1)} KB of heap, and ${number(((open.resident - before.resident) * 1024) / CLIENTS, 1)} KB resident`,
  );
  target('subscriptions left', after.subscriptions, 'at most', 0, '');
}

export async function run() {
  await transfers();
  await eventStreams();
}
