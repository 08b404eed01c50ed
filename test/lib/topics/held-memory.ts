import assert from 'node:assert/strict';
import { connect } from 'node:net';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { ServerResponse } from '../../../src/lib/index.ts';
import { handling, listen } from '../../support/server.ts';
import { head } from '../../support/socket.ts';
import { until } from '../../support/wait.ts';
import { open } from '../../support/web-socket.ts';
import { upTo } from './suite.ts';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

function usedMiB() {
  collectGarbage();
  const { heapUsed, external } = process.memoryUsage();
  return (heapUsed + external) / 2 ** 20;
}

/** Each topic has a client, on an event stream or a WebSocket, which reads one large message and stays. */
export async function assertQuietTopicsHoldNothing(t, rooms, engine, count = 60) {
  const feed = ({ query, headers }) =>
    headers.has('upgrade')
      ? ServerResponse.webSocket(() => rooms.subscribe(query))
      : ServerResponse.ok().contentType('text/event-stream').body(rooms.subscribe(query));
  const server = await listen(t, handling(feed), { engine });
  let bytes = 0;
  const onData = (data) => {
    bytes += data.length;
  };
  for (const name of upTo(count)) {
    if (name % 2) (await open(server, `/?${name}`)).socket.removeAllListeners('message').on('message', onData);
    else
      connect(server.port, '127.0.0.1')
        .on('data', onData)
        .on('error', () => {})
        .write(head(`GET /?${name}`));
  }
  await until(() => rooms.stats().subscribers === count);
  const before = usedMiB();
  for (const name of upTo(count)) await rooms.publish(String(name), String(name).padEnd(500_000, 'x'));
  await until(() => bytes >= count * 500_000);
  usedMiB();
  const held = usedMiB() - before;
  assert.ok(held < 10, `${held} MiB are held`);
  assert.equal(rooms.stats().subscribers, count);
}
