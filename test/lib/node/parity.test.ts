// Ordinary handlers run under plain `node:http` and under `fromNodeHandler`. Both the handler and its client must see the same.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { test } from 'node:test';
import express from 'express';
import { fromNodeHandler, toNodeListener } from '../../../src/lib/node/index.ts';
import { handling, ok, onEachEngine } from '../../support/server.ts';
import { sleep, until } from '../../support/wait.ts';

const BODY = Buffer.alloc(500_000, 'abcdefg');
const digest = (bytes) => createHash('sha1').update(bytes).digest('hex');

async function plain(t, listener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  t.after(() => server.close().closeAllConnections());
  return server.address().port;
}

async function ask(port, { method = 'GET', headers = {}, send = (call) => call.end(), pause = 0 }) {
  const call = request({ host: '127.0.0.1', port, path: '/a%20b?c=d', method, headers });
  const [[answer]] = await Promise.all([once(call, 'response'), send(call)]);
  await sleep(pause);
  const { date, connection, 'keep-alive': _, 'transfer-encoding': __, ...fields } = answer.headers;
  // Sluice declares the length of a body that is whole when the head goes out.
  if (method !== 'HEAD') delete fields['content-length'];
  return { status: answer.statusCode, fields, body: digest(await buffer(answer)) };
}

const lateBody = {
  method: 'POST',
  headers: { 'content-length': BODY.length },
  async send(call) {
    call.write(BODY.subarray(0, 10));
    await sleep(50);
    call.end(BODY.subarray(10));
  },
};

function read(req, seen) {
  const chunks = [];
  req.on('data', (chunk) => chunks.push(chunk)).on('end', () => seen.push(digest(Buffer.concat(chunks))));
}

const early = (answer) => ({
  ...lateBody,
  handler(req, res, seen) {
    read(req, seen);
    answer(Object.assign(res, { statusCode: 202 }));
  },
});

const CASES = {
  'a GET with cookies in its answer': {
    handler(req, res, seen) {
      seen.push(req.method, req.url, req.httpVersion);
      res.setHeader('set-cookie', ['a=1', 'b=2']).end('hello');
    },
  },
  'a HEAD': { method: 'HEAD', handler: (_, res) => res.setHeader('content-length', 5).end() },
  'early hints and trailers': {
    handler(_, res) {
      res.writeEarlyHints({ link: '</a.css>; rel=preload' });
      res.write('some');
      res.addTrailers({ 'x-sum': '1' });
      res.end('more');
    },
  },
  'an answer that ends with its connection': {
    handler(_, res) {
      res.removeHeader('transfer-encoding');
      res.write('some');
      setTimeout(() => res.end('more'), 5);
    },
  },
  'an upload in chunks': {
    method: 'POST',
    send: (call) => call.write('some', () => call.end(BODY)),
    handler: (req, res) => req.pipe(res),
  },
  'a piped echo': { method: 'POST', send: (call) => call.end(BODY), handler: (req, res) => req.pipe(res) },
  'a buffer that is reused after each write': {
    pause: 200,
    async handler(_, res) {
      const piece = Buffer.alloc(4096);
      for (let index = 0; index < 2000; index++) await new Promise((done) => res.write(piece.fill(index), done));
      res.end();
    },
  },
  'res.setTimeout': { handler: (_, res) => res.setTimeout(20, () => res.writeHead(503).end('late')) },
  'req.setTimeout': {
    ...lateBody,
    async send(call) {
      call.write(BODY.subarray(0, 10));
      await once(call, 'response');
      call.end(BODY.subarray(10));
    },
    handler: (req, res) =>
      req.setTimeout(20, () => {
        req.setTimeout(0).resume();
        res.write('slow');
        req.on('end', () => res.end());
      }),
  },
  'a timeout that is turned off': {
    handler(_, res) {
      res.setTimeout(10).setTimeout(0);
      setTimeout(() => res.end('in time'), 40);
    },
  },
  'an early 202 with a length': early((res) => res.end('accepted')),
  'an early 202 in chunks': early((res) => res.writeHead(202).end('accepted')),
  'an early 202 with no body': early((res) => res.end()),
  'an early 204': early((res) => res.writeHead(204).end()),
  'an early 202 and a slow reader': {
    ...lateBody,
    async handler(req, res, seen) {
      read(req, seen);
      req.on('data', () => setTimeout(() => req.resume(), 5) && req.pause());
      res.writeHead(202).end();
    },
  },
  'a refusal that leaves the body unread': { ...lateBody, handler: (_, res) => res.writeHead(401).end('no') },
};

async function observe(serveOn, { handler, ...client }) {
  const [seen, events] = [[], { req: [], res: [] }];
  const port = await serveOn((req, res) => {
    for (const event of ['end', 'error', 'close']) req.on(event, () => events.req.push(event));
    for (const event of ['finish', 'error', 'close']) res.on(event, () => events.res.push(event));
    return handler(req, res, seen);
  });
  const answer = await ask(port, client);
  await until(() => events.req.includes('close') && events.res.includes('close'), 'both close events', 5000);
  return { answer, seen, events };
}

for (const [name, scenario] of Object.entries(CASES))
  onEachEngine(`${name} is as under node:http`, async (start, t) => {
    const mounted = async (listener) => (await start(handling(fromNodeHandler(listener)))).port;
    assert.deepEqual(await observe(mounted, scenario), await observe((listener) => plain(t, listener), scenario));
  });

onEachEngine('a client that waits for an early answer gets it, and the request is aborted', async (start) => {
  const events = [];
  const handler = (req, res) => {
    req.on('error', ({ code }) => events.push(code)).on('close', () => events.push('close'));
    res.writeHead(202, { 'content-length': 2 }).end('ok');
  };
  const { port } = await start(handling(fromNodeHandler(handler)));
  assert.equal((await ask(port, { ...lateBody, send: (call) => call.write('a') })).status, 202);
  await until(() => events.length === 2);
  assert.deepEqual(events, ['ECONNRESET', 'close']);
});

onEachEngine("a Node handler sees the connection's ports", async (start) => {
  const { port, engine } = await start(
    handling(fromNodeHandler(({ socket }, res) => res.end(JSON.stringify([socket.localPort, socket.remotePort])))),
  );
  const [answer] = await once(request({ host: '127.0.0.1', port }).end(), 'response');
  // The older build of uWS cannot tell the client's port.
  const isKnown = engine.name === 'node' || !engine.version.startsWith('20.51.');
  const clientPort = isKnown ? answer.socket.localPort : null;
  assert.deepEqual(JSON.parse(await buffer(answer)), [port, clientPort]);
});

test('toNodeListener answers after a middleware has paused the request, or has read an empty body', async (t) => {
  const listener = toNodeListener(handling(async (request) => ok(`got ${await request.bodyToText()}`)));
  const pausing = (req, _, next) => req.pause() && next();
  const headers = { 'content-type': 'application/json', 'transfer-encoding': 'chunked' };
  for (const [middleware, body] of [
    [pausing, '{}'],
    [express.json(), ''],
  ]) {
    const port = await plain(t, express().use(middleware, listener));
    const answer = await ask(port, { method: 'POST', headers, send: (call) => call.end(body) });
    assert.equal(answer.body, digest(`got ${body}`));
  }
});
