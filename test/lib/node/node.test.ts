import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer, IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { test } from 'node:test';
import express from 'express';
import helmet from 'helmet';
import { Server as SocketIo } from 'socket.io';
import { io } from 'socket.io-client';
import supertest from 'supertest';
import { fromFetchHandler } from '../../../src/lib/fetch/index.ts';
import { GET, POST, path, route, ServerResponse, toHttpHandler } from '../../../src/lib/index.ts';
import { fromNodeHandler, toNodeListener } from '../../../src/lib/node/index.ts';
import { recordingLogger } from '../../support/probe.ts';
import { bind, handling, ok, onEachEngine } from '../../support/server.ts';
import { head } from '../../support/socket.ts';
import { settled, until } from '../../support/wait.ts';

onEachEngine('an Express app with helmet answers a route', async (start) => {
  const finished = [];
  const app = express()
    .use(
      helmet(),
      express.json(),
      (_, res, next) => void [res.on('finish', () => finished.push(res.statusCode)), next()],
    )
    .post('/old/:id', (req, res) =>
      res
        .cookie('a', '1')
        .cookie('b', '2')
        .status(201)
        .json([req instanceof IncomingMessage, req.originalUrl, req.params.id, req.ip, req.hostname, req.body]),
    )
    .get('/old/page', (_, res) => res.send('page'))
    .put('/old/echo', (req, res) => req.pipe(res));
  const server = await start(route(path('/old/**'), fromNodeHandler(app.set('env', 'test'))));
  const post = (body) =>
    server.fetch('/old/%C3%A9?x=1', { method: 'POST', body, headers: { 'content-type': 'application/json' } });
  const response = await post('{"a":1}');
  assert.deepEqual(await response.json(), [true, '/old/%C3%A9?x=1', 'é', '127.0.0.1', '127.0.0.1', { a: 1 }]);
  assert.deepEqual(
    [response.headers.getSetCookie().length, response.headers.get('x-frame-options')],
    [2, 'SAMEORIGIN'],
  );
  assert.deepEqual(
    [
      (await post('{')).status,
      (await post(`"${'x'.repeat(500_000)}"`)).status,
      (await server.fetch('/old/none')).status,
    ],
    [400, 413, 404],
  );
  const { headers } = await server.fetch('/old/page', { method: 'HEAD' });
  assert.equal(headers.get('content-length'), '4');
  const body = Buffer.alloc(5e6, 'ab');
  assert.ok(body.equals(Buffer.from(await (await server.fetch('/old/echo', { method: 'PUT', body })).arrayBuffer())));
  await until(() => finished.length === 4);
  assert.deepEqual([finished, server.logs], [[201, 404, 200, 200], []]);
});

onEachEngine('a Node handler meets backpressure, and sees its client leave', async (start) => {
  let produced = 0;
  const left = [];
  function* endless() {
    for (; ; produced++) yield Buffer.alloc(100_000);
  }
  const listener = (req, res) => {
    left.push('began');
    res.on('close', () => left.push(res.writableFinished));
    if (req.url === '/stream') Readable.from(endless()).pipe(res);
  };
  const server = await start(handling(fromNodeHandler(listener)));
  for (const target of ['/stream', '/quiet']) {
    const { socket } = await server.connect(head(`GET ${target}`));
    socket.pause();
    await until(() => left.length === 1);
    assert.ok((await settled(() => produced)) < 300);
    socket.destroy();
    await until(() => left.length === 2);
    assert.deepEqual(left.splice(0), ['began', false]);
  }
});

test('a Node handler that fails gives 500, and a router that passes gives 404', async () => {
  for (const listener of [
    () => assert.fail('thrown'),
    async () => assert.fail('rejected'),
    (req) => req.socket.destroy(),
  ]) {
    const client = bind(handling(fromNodeHandler(listener)));
    await client.get().exchange().expectStatus(500);
    assert.equal(client.logs.length, 1);
  }
  await bind(handling(fromNodeHandler(express.Router())))
    .get()
    .exchange()
    .expectStatus(404);
});

const handler = toHttpHandler(
  route(GET('/'), ({ remoteAddress }) =>
    ServerResponse.ok().cookie('a', '1').cookie('b', '2').bodyValue({ remoteAddress }),
  ).andRoute(POST('/'), (request) => request.bodyToMono().map(ok)),
);

test('toNodeListener runs under supertest and inside Express', async () => {
  const logger = recordingLogger();
  const listener = toNodeListener(handler, { logger });
  await supertest(listener).post('/').send({ a: 'é' }).expect(200, { a: 'é' });
  const { headers } = await supertest(express().use('/new', listener))
    .get('/new')
    .expect(200, { remoteAddress: '127.0.0.1' });
  assert.equal(headers['set-cookie'].length, 2);
  await supertest(express().use(express.json(), listener)).post('/').send({}).expect(500);
  assert.match(logger.lines[0].err.message, /before a body parser/);
});

test('toNodeListener shares a server with Socket.IO', async (t) => {
  const server = createServer(toNodeListener(handler)).listen(0, '127.0.0.1');
  const sockets = new SocketIo(server);
  sockets.on('connection', (socket) => socket.emit('hello', 1));
  await once(server, 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  const client = io(url, { transports: ['websocket'] });
  t.after(() => [client.close(), sockets.close(), server.closeAllConnections()]);
  assert.deepEqual([await new Promise((resolve) => client.on('hello', resolve)), (await fetch(url)).status], [1, 200]);
});

test("a fetch handler can be given the client's address, in place of what the client claims", async () => {
  const library = (request) => new Response(request.headers.get('x-forwarded-for'));
  const client = bind(handling(fromFetchHandler(library, { addressHeader: 'x-forwarded-for' })));
  await client.get().header('x-forwarded-for', '203.0.113.1').exchange().expectText('127.0.0.1');
});

onEachEngine('an answer is the same whether its body comes with its head or later', async (start) => {
  const listener = (req, res) => {
    const { size, late } = Object.fromEntries(new URL(req.url, 'http://localhost').searchParams);
    const body = Buffer.alloc(Number(size), 'abc');
    res.writeHead(201, { 'content-length': size, 'x-a': 'b' });
    if (late === 'false') return res.end(body);
    res.flushHeaders();
    setTimeout(() => res.end(body), 5);
  };
  const server = await start(route(path('/**'), fromNodeHandler(listener)));
  for (const size of [0, 1, 1000, 300_000])
    for (const late of [false, true]) {
      const response = await server.fetch(`/?size=${size}&late=${late}`);
      const headers = ['content-length', 'x-a', 'content-type'].map((name) => response.headers.get(name));
      assert.deepEqual([response.status, ...headers], [201, String(size), 'b', null]);
      assert.ok(Buffer.alloc(size, 'abc').equals(Buffer.from(await response.arrayBuffer())));
    }
  assert.deepEqual(server.logs, []);
});

onEachEngine('an Express app and its sub-app keep their own additions to `req` and `res`', async (start) => {
  const [app, inner] = [express(), express()];
  const answer = (req, res) => res.reply([req.owner, req.app === app, req instanceof IncomingMessage]);
  [app.request.owner, inner.request.owner] = ['outer', 'inner'];
  app.response.reply = function (value) {
    this.json(value);
  };
  app.use('/inner', inner.get('/own', answer)).use(answer);
  const server = await start(handling(fromNodeHandler(app)));
  const ask = async (target) => (await server.fetch(target)).json();
  assert.deepEqual(await ask('/inner/own'), ['inner', false, true]);
  assert.deepEqual(await ask('/inner/other'), ['outer', true, true]);
});

onEachEngine('an answer that a Node handler breaks off does not seem whole', async (start) => {
  const listener = (req, res) => {
    if (req.url === '/length') res.setHeader('content-length', 100);
    res.write('some');
    setTimeout(() => res.destroy(), 20);
  };
  const server = await start(handling(fromNodeHandler(listener)));
  for (const target of ['/length', '/chunks']) await assert.rejects((await server.fetch(target)).text());
});

test('a body stays a body when `Connection` names its Content-Length', async () => {
  const seen = [];
  const listener = async (req, res) => {
    seen.push(req.url);
    res.end(Buffer.concat(await req.toArray()));
  };
  const body = head('GET /second');
  const client = bind(handling(fromNodeHandler(listener)));
  await client.delete().header('connection', 'content-length').bodyValue(body).exchange().expectText(body);
  assert.deepEqual(seen, ['/']);
});
