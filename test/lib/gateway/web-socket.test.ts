import assert from 'node:assert/strict';
import { once } from 'node:events';
import { get } from 'node:http';
import { WebSocket, WebSocketServer } from 'ws';
import { proxy } from '../../../src/lib/gateway/index.ts';
import { handling, onEachEngine } from '../../support/server.ts';
import { settled, until } from '../../support/wait.ts';
import { open } from '../../support/web-socket.ts';

async function gatewayTo(start, t, onConnection, options = {}) {
  const verifyClient = ({ req }) => !req.url.includes('refused');
  const upstream = new WebSocketServer({ host: '127.0.0.1', port: 0, verifyClient, handleProtocols: () => 'v2' });
  t.after(() => [upstream.close(), ...[...upstream.clients].map((client) => client.terminate())]);
  upstream.on('connection', onConnection).on('headers', (lines) => lines.push('Set-Cookie: a=1'));
  await once(upstream, 'listening');
  return Object.assign(await start(handling(proxy(`http://127.0.0.1:${upstream.address().port}/base`, options))), {
    upstream,
  });
}

onEachEngine('messages, the subprotocol and refusals pass, and filters run', async (start, t) => {
  const echo = (socket, { url, headers }) => {
    socket.send(`${url} ${headers['x-key']} ${headers['x-forwarded-for']}`);
    socket.on('message', (data, binary) => socket.send(data, { binary }));
  };
  const filters = [(request, next) => next({ ...request, headers: request.headers.set('x-key', 'k') })];
  const gateway = await gatewayTo(start, t, echo, { filters });
  const { socket, messages, headers } = await open(gateway, '/a?b=1', ['v1', 'v2']);
  const sent = [Buffer.from([1]), ...Array.from({ length: 3000 }, (_, index) => `é${index}`)];
  for (const message of sent) socket.send(message);
  await until(() => messages.length === 3002);
  assert.deepEqual(
    [socket.protocol, headers['set-cookie'], messages],
    ['v2', ['a=1'], ['/base/a?b=1 k 127.0.0.1', ...sent]],
  );
  await assert.rejects(open(gateway, '/refused'), /401/);
  gateway.upstream.close();
  await assert.rejects(open(gateway), /502/);
});

onEachEngine('a close passes in both directions, after the last message', async (start, t) => {
  const seen = [];
  const gateway = await gatewayTo(start, t, (socket, { url }) => {
    if (url.endsWith('cut')) return void setTimeout(() => socket.terminate(), 20);
    if (url.endsWith('own')) return void [socket.send('last'), socket.close(4001, 'Done')];
    socket
      .on('message', (data) => seen.push(String(data)))
      .on('close', (code, reason) => seen.push(code, String(reason)));
  });
  const own = await open(gateway, '/own');
  assert.deepEqual([await own.closed, own.messages], [[4001, 'Done'], ['last']]);
  assert.equal((await (await open(gateway, '/cut')).closed)[0], 1011);
  const { socket } = await open(gateway);
  socket.send('bye');
  socket.close(4002, 'Enough');
  await until(() => seen.length === 3);
  assert.deepEqual(seen, ['bye', 4002, 'Enough']);
});

onEachEngine('a client that does not read holds the upstream back', async (start, t) => {
  let sent = 0;
  const flood = (socket) => {
    const more = (error) =>
      error || sent++ >= 2000 || socket.send(Buffer.alloc(100_000), (failure) => setImmediate(more, failure));
    socket.once('message', () => more());
  };
  const { socket, messages } = await open(await gatewayTo(start, t, flood));
  socket.pause();
  socket.send('go');
  await until(() => sent > 0);
  assert.ok((await settled(() => sent)) < 1000);
  socket.resume();
  await until(() => messages.length === 2000);
});

onEachEngine('an upstream that does not read holds the client back, or on uWS closes it', async (start, t, engine) => {
  let [sent, received] = [0, 0];
  const gateway = await gatewayTo(start, t, (upstream) => upstream.on('message', () => received++).pause());
  const { socket, closed } = await open(gateway);
  const more = (error) =>
    error || sent++ >= 1000 || socket.send(Buffer.alloc(65_536), (failure) => setImmediate(more, failure));
  more();
  if (engine === 'uws') return assert.equal((await closed)[0], 1013);
  assert.ok((await settled(() => sent)) < 1000);
  for (const upstream of gateway.upstream.clients) upstream.resume();
  await until(() => received === 1000);
});

onEachEngine('an upstream that answers no ping is dropped, and a quiet one is kept', async (start, t) => {
  let pings = 0;
  const behave = (socket, { url }) => (url.endsWith('hung') ? socket.pause() : socket.on('ping', () => pings++));
  const gateway = await gatewayTo(start, t, behave, { responseTimeout: 250 });
  const quiet = await open(gateway);
  assert.equal((await (await open(gateway, '/hung')).closed)[0], 1011);
  await until(() => pings >= 3);
  assert.equal(quiet.socket.readyState, WebSocket.OPEN);
});

onEachEngine('an upstream may pick no subprotocol, but not one that was not offered', async (start, t) => {
  const gateway = await gatewayTo(start, t, () => {});
  await assert.rejects(open(gateway, '/', ['v1']), /502/);
  gateway.upstream.options.handleProtocols = () => false;
  const headers = {
    connection: 'upgrade',
    upgrade: 'websocket',
    'sec-websocket-version': 13,
    'sec-websocket-key': Buffer.alloc(16).toString('base64'),
    'sec-websocket-protocol': 'v1',
  };
  const response = await new Promise((resolve) => get(gateway.url, { headers }, resolve).on('upgrade', resolve));
  response.socket.destroy();
  assert.deepEqual([response.statusCode, response.headers['sec-websocket-protocol']], [101, undefined]);
});

onEachEngine('a client that leaves during the handshake ends it, and nothing is printed', async (start, t) => {
  const printed = t.mock.method(process.stderr, 'write');
  const gateway = await gatewayTo(start, t, () => {});
  const arrived = new Promise((resolve) => {
    gateway.upstream.options.verifyClient = ({ req }, _answer) => resolve(req.socket);
  });
  const client = new WebSocket(gateway.url).on('error', () => {});
  const held = await arrived;
  client.terminate();
  await once(held.resume(), 'end');
  held.destroy();
  assert.deepEqual([await settled(() => printed.mock.callCount()), gateway.logs], [0, []]);
});

onEachEngine("a client's close code of 3000 passes, except on uWS", async (start, t, engine) => {
  const codes = [];
  const gateway = await gatewayTo(start, t, (socket) => socket.on('close', (code) => codes.push(code)));
  (await open(gateway)).socket.close(3000);
  await until(() => codes.length === 1);
  assert.deepEqual(codes, [engine === 'uws' ? 1006 : 3000]);
});
