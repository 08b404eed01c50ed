import assert from 'node:assert/strict';
import { once } from 'node:events';
import WebSocket from 'ws';
import { Context, Flux, GET, HttpError, Mono, route, ServerResponse, toHttpHandler } from '../../../src/lib/index.ts';
import { Sinks } from '../../../src/lib/reactive/index.ts';
import { handling, ok, onEachEngine } from '../../support/server.ts';
import { exchange, head } from '../../support/socket.ts';
import { settled, sleep, until } from '../../support/wait.ts';
import { open } from '../../support/web-socket.ts';

const HANDSHAKE = [
  'Upgrade: websocket',
  'Connection: Upgrade',
  'Sec-WebSocket-Version: 13',
  'Sec-WebSocket-Key: c2x1aWNlIHRlc3Qga2V5IQ==',
];
const talking = (handler) => handling(() => ServerResponse.webSocket(handler));

onEachEngine('predicates and filters run before the upgrade, and the Context reaches the socket', async (start) => {
  const user = Context.key('user');
  const guard = async (request, next) => {
    if (request.queryParam('key') !== 'open') throw new HttpError(401);
    await sleep(1);
    return ServerResponse.from(await next(request).contextWrite(Context.of(user, 'ada')))
      .cookie('seen', '1')
      .build();
  };
  const chat = (request) =>
    ServerResponse.webSocket(
      (incoming, { protocol }) =>
        Flux.deferContextual((context) =>
          incoming.startWith(`${context.get(user)} ${request.pathVariable('room')} ${protocol}`),
        ),
      { protocols: ['v2', 'v1'] },
    );
  const server = await start(toHttpHandler(route(GET('/rooms/{room}'), chat), { filters: [guard] }));

  await assert.rejects(open(server, '/rooms/1'), /401/);
  await assert.rejects(open(server, '/other?key=open'), /404/);
  const { socket, messages, headers } = await open(server, '/rooms/blue?key=open', ['v1', 'v2']);
  for (const message of ['é', Buffer.from([1, 2]), '']) socket.send(message);
  await until(() => messages.length === 4);
  assert.deepEqual(messages, ['ada blue v2', 'é', Buffer.from([1, 2]), '']);
  assert.match(headers['set-cookie'][0], /^seen=1/);
});

onEachEngine('only a whole handshake upgrades, and only on a WebSocket route', async (start) => {
  const { port } = await start(
    route(GET('/ws'), () => ServerResponse.webSocket((incoming) => incoming)).andRoute(GET('/plain'), () =>
      ok('plain'),
    ),
  );
  for (const missing of HANDSHAKE)
    assert.equal(
      (await exchange(port, head('GET /ws', ...HANDSHAKE.filter((line) => line !== missing)))).status,
      426,
      missing,
    );
  assert.equal((await exchange(port, head('GET /plain', ...HANDSHAKE))).text(), 'plain');
  assert.equal((await exchange(port, head('GET /ws', ...HANDSHAKE))).status, 101);
});

onEachEngine("an upgrade that another request's callback sets off does not abort the process", async (start) => {
  const gate = Sinks.one();
  let waiting = 0;
  const held = async () => {
    waiting++;
    await gate.asMono();
    return ServerResponse.webSocket(() => Flux.just('up').concatWith(Flux.never()));
  };
  const server = await start(route(GET('/ws'), held).andRoute(GET('/release'), () => ok(gate.tryEmitEmpty())));
  const opening = open(server, '/ws');
  const leaving = await server.connect(head('GET /ws', ...HANDSHAKE));
  await until(() => waiting === 2);
  leaving.socket.destroy();
  await server.fetch('/release');
  const { messages } = await opening;
  await until(() => messages[0] === 'up');
});

onEachEngine('the socket closes with a code that says why', async (start) => {
  const handlers = {
    '/done': () => Flux.just('bye'),
    '/failed': () => Flux.error(new Error('secret')),
    '/object': () => Flux.just({}),
    '/own': (_, session) => Flux.never().doOnSubscribe(() => session.close(4001, 'Go away')),
    '/invalid': (_, session) => session.close(1006),
  };
  const server = await start(handling((request) => ServerResponse.webSocket(handlers[request.path])));
  const closes = [];
  for (const path of Object.keys(handlers)) closes.push(await (await open(server, path)).closed);
  const failed = [1011, 'Internal error'];
  assert.deepEqual(closes, [[1000, ''], failed, failed, [4001, 'Go away'], failed]);
  assert.equal(server.logs.length, 3);
});

onEachEngine("a client's close completes the input, cancels the output, and gives its code", async (start) => {
  const log = [];
  const watch = (incoming, session) => {
    session.closeStatus.subscribe(({ code, reason }) => log.push(`${code} ${reason}`));
    incoming.subscribe(undefined, undefined, () => log.push('complete'));
    return Flux.never().doOnCancel(() => log.push('cancel'));
  };
  (await open(await start(talking(watch)))).socket.close(4000, 'Enough');
  await until(() => log.length === 3);
  assert.deepEqual(log, ['4000 Enough', 'complete', 'cancel']);
});

onEachEngine('sending follows backpressure, and loses nothing before the close', async (start) => {
  let produced = 0;
  const numbered = Flux.range(0, 4000)
    .map((index) => String(index).padEnd(10_000))
    .doOnNext(() => produced++);
  const gate = Sinks.one();
  const { socket, messages, closed } = await open(await start(talking(() => gate.asMono().thenMany(numbered))));
  socket.pause();
  gate.tryEmitEmpty();
  assert.ok((await settled(() => produced)) < 2400);
  socket.resume();
  assert.deepEqual(await closed, [1000, '']);
  assert.deepEqual(messages.map(Number), [...Array(4000).keys()]);
});

onEachEngine('unread messages are bounded in number and in bytes, and so is each message', async (start) => {
  const deaf = talking((incoming) => incoming.concatMap(() => Mono.never()));
  const server = await start(deaf, {
    webSocket: { maxUnreadMessages: 4, maxUnreadBytes: 1000, maxMessageBytes: 600 },
  });
  for (const [count, size, code] of [
    [6, 1, 1013],
    [3, 600, 1013],
    [1, 601, 1009],
  ]) {
    const { socket, closed } = await open(server);
    for (let sent = 0; sent < count; sent++) socket.send('x'.repeat(size));
    assert.equal((await closed)[0], code);
  }
});

onEachEngine('a reader that stalls is dropped at the idle limit', async (start) => {
  let cancelled = 0;
  const server = await start(
    talking(() =>
      Flux.just(Buffer.alloc(100_000))
        .repeat()
        .doOnCancel(() => cancelled++),
    ),
    { idleTimeout: 200 },
  );
  const { socket } = await open(server);
  socket.pause();
  await until(() => cancelled === 1);
  socket.terminate();
});

onEachEngine('closing the server closes sockets with 1001', async (start) => {
  const server = await start(talking(() => Flux.never()));
  const { closed } = await open(server);
  await server.close();
  assert.equal((await closed)[0], 1001);
});

onEachEngine('sockets stay open, whether they are upgraded at once or later', async (start) => {
  const echo = ServerResponse.webSocket((incoming) => incoming.take(1));
  const server = await start(handling((request) => (request.query ? sleep(1, echo) : echo)));
  const converse = async (_, index) => {
    const { socket, closed } = await open(server, index % 2 ? '/?later' : '/');
    socket.send('hello');
    return (await closed)[0];
  };
  for (let count = 1; count < 20; count++)
    assert.deepEqual(await Promise.all(Array.from({ length: count }, converse)), Array(count).fill(1000));
});

onEachEngine("a socket's handler can read the peer's address", async (start) => {
  const { messages, closed } = await open(
    await start(handling((request) => ServerResponse.webSocket(() => Flux.just(request.remoteAddress)))),
  );
  assert.deepEqual([await closed, messages], [[1000, ''], ['127.0.0.1']]);
});

onEachEngine('a burst of messages is echoed whole and in order', async (start) => {
  const server = await start(talking((incoming) => incoming));
  for (const size of [1, 100, 3000]) {
    const { socket, messages } = await open(server);
    for (let index = 0; index < 3000; index++) socket.send(String(index).padEnd(size));
    await until(() => messages.length === 3000 || socket.readyState !== WebSocket.OPEN);
    assert.deepEqual(messages.map(Number), [...Array(3000).keys()]);
  }
});

onEachEngine(
  'a handler that does not read is not closed for what it is sent, until it asks for what was dropped',
  async (start) => {
    const gate = Sinks.one();
    const server = await start(talking((incoming) => gate.asMono().thenMany(incoming)));
    const [chatty, quiet] = [await open(server), await open(server)];
    for (let beat = 0; beat < 5000; beat++) chatty.socket.send('beat');
    quiet.socket.send('early');
    for (const { socket } of [chatty, quiet]) {
      socket.ping();
      await Promise.race([once(socket, 'pong'), once(socket, 'close')]);
    }
    await sleep(50);
    assert.equal(chatty.socket.readyState, WebSocket.OPEN);
    gate.tryEmitEmpty();
    assert.equal((await chatty.closed)[0], 1013);
    await until(() => quiet.messages[0] === 'early');
  },
);

onEachEngine('a request that offers h2c keeps its body and its connection', async (start) => {
  const server = await start(handling((request) => request.bodyToText().map(ok)));
  const offer = head(
    'POST /',
    'Upgrade: h2c',
    'Connection: Upgrade, HTTP2-Settings',
    'HTTP2-Settings: AA',
    'Content-Length: 5',
  );
  assert.equal((await exchange(server.port, `${offer}hello`)).text(), 'hello');
});
