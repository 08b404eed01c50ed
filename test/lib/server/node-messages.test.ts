// The node engine has a request class of its own. `toNodeListener` runs on Node's, and both must behave alike.
import assert from 'node:assert/strict';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { test } from 'node:test';
import { ServerResponse } from '../../../src/lib/index.ts';
import { toNodeListener } from '../../../src/lib/node/index.ts';
import { handling, listen } from '../../support/server.ts';
import { chunk, head, rawSocket } from '../../support/socket.ts';
import { sleep, until } from '../../support/wait.ts';

const echo = handling(async (request) =>
  ServerResponse.ok()
    .header('x-name', 'Zoë')
    .bodyValue(request.path === '/unread' ? 'unread' : `got ${await request.bodyToText()}`),
);
const sized = (path, body) => head(`POST ${path}`, `Content-Length: ${Buffer.byteLength(body)}`);
const chunked = head('POST /', 'Transfer-Encoding: chunked');

/** Each is the pieces of one request, and its answer. */
const REQUESTS = [
  [[head('GET /')], 'got '],
  [[sized('/', '')], 'got '],
  [[`${sized('/', 'whole')}whole`], 'got whole'],
  [[sized('/', 'späte'), 'späte'], 'got späte'],
  [[`${sized('/', 'in two')}in `, 'two'], 'got in two'],
  [[`${chunked}${chunk('a')}${chunk('b')}${chunk('')}`], 'got ab'],
  [[chunked, chunk('')], 'got '],
  [[`${sized('/unread', 'whole')}whole`], 'unread'],
];

async function answersOf(port, isPipelined) {
  const raw = await rawSocket(port);
  for (const [index, [pieces]] of REQUESTS.entries()) {
    for (const piece of pieces) {
      raw.write(piece);
      if (!isPipelined) await sleep(10);
    }
    if (!isPipelined) await raw.responses(index + 1);
  }
  const responses = await raw.responses(REQUESTS.length);
  raw.socket.destroy();
  return responses.map((response) => [response.text(), response.headers['x-name']]);
}

async function bothPorts(t) {
  const plain = createServer(toNodeListener(echo)).listen(0, '127.0.0.1');
  await once(plain, 'listening');
  t.after(() => plain.close());
  return [plain.address().port, (await listen(t, echo, { engine: 'node' })).port];
}

const ANSWERS = REQUESTS.map(([, text]) => [text, 'Zoë']);

test('a body is the same however it arrives, on one connection', async (t) => {
  for (const port of await bothPorts(t))
    for (const isPipelined of [false, true]) assert.deepEqual(await answersOf(port, isPipelined), ANSWERS);
});

for (const events of [['close'], ['end'], ['data', 'end']])
  test(`a tracer that listens to a request for ${events.join(' and ')} hears what it would on Node's own server`, async (t) => {
    const heard = [];
    const trace = ({ request }) => {
      const record = { text: '', isOver: false };
      heard.push(record);
      for (const event of events)
        request.on(event, (piece) => Object.assign(record, piece ? { text: record.text + piece } : { isOver: true }));
    };
    subscribe('http.server.request.start', trace);
    t.after(() => unsubscribe('http.server.request.start', trace));
    const records = [];
    for (const port of await bothPorts(t)) {
      assert.deepEqual(await answersOf(port, false), ANSWERS);
      await until(() => heard.every(({ isOver }) => isOver));
      records.push(heard.splice(0));
    }
    assert.equal(records[0].length, REQUESTS.length);
    assert.deepEqual(records[1], records[0]);
  });
