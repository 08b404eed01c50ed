import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { connect } from 'node:net';
import { test } from 'node:test';
import { handling, listen, ok } from '../support/server.ts';

const START = Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0');
const UNFINISHED = {
  'half a frame header': [0, 0, 6, 1],
  'half a HEADERS frame': [0, 0, 6, 1, 5, 0, 0, 0, 1, 0x82, 0x86],
  'a missing CONTINUATION': [0, 0, 2, 1, 1, 0, 0, 0, 1, 0x82, 0x86],
};

test('an unfinished head closes its connection, and an idle one stays open', { timeout: 20_000 }, async (t) => {
  const server = await listen(
    t,
    handling(() => ok('fine')),
    { engine: 'node', http2: true },
  );
  const idle = connectHttp2(server.url);
  t.after(() => idle.destroy());
  await once(idle, 'remoteSettings');
  await Promise.all(
    Object.values(UNFINISHED).map((bytes) => {
      const socket = connect(server.port, '127.0.0.1').resume();
      socket.write(Buffer.concat([START, Buffer.from(bytes)]));
      return once(socket, 'close');
    }),
  );
  const [headers] = await once(idle.request({ ':path': '/' }).resume(), 'response');
  assert.equal(headers[':status'], 200);
});
