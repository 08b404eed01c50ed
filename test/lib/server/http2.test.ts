import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect, constants } from 'node:http2';
import { connect as connectTcp } from 'node:net';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { Flux, GET, Mono, POST, route, ServerResponse, serve, toHttpHandler } from '../../../src/lib/index.ts';
import { certificate } from '../../support/certificate.ts';
import { handling, listen, ok, streaming } from '../../support/server.ts';
import { head } from '../../support/socket.ts';
import { settled, until } from '../../support/wait.ts';
import { open } from '../../support/web-socket.ts';

async function started(t, handler, options = {}, ca = undefined) {
  const server = await listen(t, handler, { engine: undefined, http2: true, ...options });
  const session = connect(server.url, { ca, maxSessionMemory: 200 }).on('error', () => {});
  t.after(() => session.destroy());
  const begin = (path, headers = {}) => session.request({ ':path': path, ...headers }).on('error', () => {});
  const call = async (path, headers = {}, body = undefined) => {
    const stream = begin(path, headers);
    if (body !== undefined) stream.end(body);
    const [answer] = await once(stream, 'response');
    return { headers: answer, body: await text(stream) };
  };
  return { server, session, begin, call };
}

function frame(type, flags, stream, payload = '') {
  const header = Buffer.from([0, payload.length >> 8, payload.length & 255, type, flags, 0, 0, 0, stream]);
  return Buffer.concat([header, Buffer.from(payload)]);
}

/** A client that sends its settings, and then only the frames that its test writes. */
async function bareClient(t, server) {
  const socket = connectTcp(server.port, '127.0.0.1').on('error', () => {});
  t.after(() => socket.destroy());
  socket.write('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n');
  socket.write(frame(4, 0, 0));
  await once(socket, 'data');
  return socket.resume();
}

const routes = route(GET('/'), (request) =>
  ServerResponse.ok()
    .cookie('a', '1')
    .cookie('b', '2')
    .header('keep-alive', 'timeout=5')
    .bodyValue([request.url.origin, request.cookie('y'), request.remoteAddress]),
)
  .andRoute(POST('/'), (request) => request.bodyToText().map(ok))
  .andRoute(GET('/none'), () => ServerResponse.noContent().build())
  .andRoute(GET('/ws'), () => ServerResponse.webSocket(() => Flux.just('hi')));

for (const isSecure of [false, true])
  test(`HTTP/2 and HTTP/1.1 share a port (${isSecure ? 'ALPN' : 'h2c'})`, async (t) => {
    const { cert, files } = isSecure ? await certificate() : {};
    const { server, call, session } = await started(t, routes, { tls: files }, cert);
    const { headers, body } = await call('/', { ':authority': 'shop.example', cookie: ['x=1', 'y=2'] });
    assert.deepEqual(JSON.parse(body), [`${isSecure ? 'https' : 'http'}://shop.example`, '2', '127.0.0.1']);
    assert.deepEqual(
      [headers['set-cookie'].length, server.engine.name, session.remoteSettings.maxConcurrentStreams],
      [2, 'node', 250],
    );
    assert.equal((await call('/', { ':method': 'POST' }, 'é'.repeat(200_000))).body, 'é'.repeat(200_000));
    assert.equal((await call('/', { ':method': 'POST' }, 'x'.repeat(3e6))).headers[':status'], 413);
    assert.ok((await call('/', { ':method': 'HEAD' })).headers['content-length'] > 0);
    assert.deepEqual([(await call('/none')).headers[':status'], (await call('/ws')).headers[':status']], [204, 426]);
    const { messages, closed } = await open(server, '/ws', { ca: cert });
    assert.deepEqual([await closed, messages, server.logs], [[1000, ''], ['hi'], []]);
  });

test('a reset cancels only its own request, and half an upload is never a whole one', async (t) => {
  const log = [];
  const handler = (request) =>
    request.method === 'POST'
      ? request
          .bodyToText()
          .doOnNext(() => log.push('read'))
          .doOnCancel(() => log.push('left'))
          .map(ok)
      : streaming(
          Flux.interval(5)
            .onBackpressureDrop()
            .doOnCancel(() => log.push(request.path)),
          'text/event-stream',
        );
  const { begin } = await started(t, handling(handler));
  const [first, second] = [begin('/first'), begin('/second')];
  await Promise.all([once(first, 'data'), once(second, 'data')]);
  first.close(constants.NGHTTP2_CANCEL);
  const upload = begin('/', { ':method': 'POST' });
  await new Promise((resolve) => upload.write('half', resolve));
  upload.destroy(new Error('gone'));
  await until(() => log.length === 2);
  await once(second, 'data');
  assert.deepEqual(log, ['/first', 'left']);
});

test('flow control is backpressure, and a stream that fails is reset', async (t) => {
  let produced = 0;
  const endless = Flux.just(Buffer.alloc(10_000))
    .repeat()
    .doOnNext(() => produced++);
  const failing = Flux.just(Buffer.alloc(10)).concatWith(Mono.delay(20).thenMany(Flux.error(new Error('broken'))));
  const { begin } = await started(
    t,
    handling(({ path }) => streaming(path === '/' ? endless : failing)),
  );
  const failed = begin('/failing').resume();
  await new Promise((resolve) => failed.once('close', resolve));
  assert.equal(failed.rstCode, constants.NGHTTP2_INTERNAL_ERROR);
  const stream = begin('/');
  await once(stream, 'response');
  const stalled = await settled(() => produced);
  assert.ok(stalled < 100, String(stalled));
  stream.resume();
  await until(() => produced > stalled + 500);
});

test('shutdown sends GOAWAY, and finishes what was accepted', async (t) => {
  const began = [];
  const slow = () =>
    Mono.delay(100)
      .doOnSubscribe(() => began.push(1))
      .map(() => ok('done'));
  const { server, session, call } = await started(t, handling(slow));
  const [answer, goaway] = [call('/'), once(session, 'goaway')];
  await until(() => began.length === 1);
  await server.close();
  assert.deepEqual([(await goaway)[0], (await answer).body], [constants.NGHTTP2_NO_ERROR, 'done']);
});

test('keepAliveTimeout closes idle connections of both kinds, and uws cannot be asked for HTTP/2', async (t) => {
  const { server, session, call } = await started(t, routes, { keepAliveTimeout: 1000 });
  const closed = once(session, 'close');
  await call('/none');
  const { socket } = await server.connect(head('GET /none'));
  await Promise.all([closed, once(socket, 'close')]);
  await assert.rejects(serve(toHttpHandler(routes), { engine: 'uws', http2: true }), /uws engine has no HTTP\/2/);
});

test('an upload gets wide windows, which narrow while too much is unread', async (t) => {
  const gate = new EventTarget();
  const opened = once(gate, 'open');
  const count = (request) =>
    Mono.from(opened)
      .flatMap(() => request.bodyToText())
      .map((body) => ok(String(body.length)));
  const { session, call } = await started(t, handling(count));
  await until(() => session.state.remoteWindowSize === 2 ** 23);
  assert.equal(session.remoteSettings.initialWindowSize, 2 ** 22);
  const body = Buffer.alloc(1e6, 'x');
  const answers = Array.from({ length: 80 }, () => call('/', { ':method': 'POST' }, body));
  await until(() => session.remoteSettings.initialWindowSize === 65_535);
  const sent = await settled(() => session.socket.bytesWritten);
  assert.ok(sent < 40 * 2 ** 20, String(sent));
  gate.dispatchEvent(new Event('open'));
  for (const answer of await Promise.all(answers)) assert.equal(answer.body, String(body.length));
  await until(() => session.remoteSettings.initialWindowSize === 2 ** 22);
});

test('many cookies are served, and a head that is too large gets 431', async (t) => {
  const { call } = await started(t, routes);
  const cookie = [...Array.from({ length: 1000 }, (_, index) => `c${index}=1`), 'y=2'];
  assert.equal(JSON.parse((await call('/', { cookie })).body)[1], '2');
  const large = 'x'.repeat(17_000);
  assert.equal((await call('/', { large })).headers[':status'], 431);
  assert.equal((await call('/', { large: large.slice(1000) })).headers[':status'], 200);
  assert.equal((await call('/', { large, ':method': 'POST' }, 'x'.repeat(5e6))).headers[':status'], 431);
  // After a reset of its upload, the client of Node 26 breaks the connection, also with a plain `node:http2` server.
  if (Number.parseInt(process.versions.node, 10) < 26) assert.equal((await call('/')).headers[':status'], 200);
});

test('a header that is not a list keeps one value, and values are trimmed', async (t) => {
  const answer = () =>
    ServerResponse.ok()
      .header('location', '/next', '/next')
      .header('content-type', 'text/plain', 'text/plain')
      .header('x-list', 'a ', '\tb à ')
      .build();
  const { headers } = await (await started(t, handling(answer))).call('/');
  assert.deepEqual(
    [headers.location, headers['content-type'], Buffer.from(headers['x-list'], 'latin1').toString()],
    ['/next', 'text/plain', 'a, b à'],
  );
});

test('a POST that is on its way at shutdown is answered, between two GOAWAY frames', async (t) => {
  const server = await listen(t, routes, { engine: 'node', http2: true });
  const socket = connectTcp(server.port, '127.0.0.1');
  t.after(() => socket.destroy());
  let received = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    received = Buffer.concat([received, chunk]);
  });
  const goaway = (lastStream) => frame(7, 0, 0, [...lastStream, 0, 0, 0, 0]);
  socket.write('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n');
  socket.write(frame(4, 0, 0));
  await until(() => received.length > 0);
  const closed = server.close();
  const ping = Buffer.from([0, 0, 8, 6, 0, 0, 0, 0, 0]);
  await until(() => received.includes(goaway([127, 255, 255, 255])) && received.includes(ping));
  await sleep(200);
  const pong = frame(6, 1, 0, received.subarray(received.indexOf(ping) + 9).subarray(0, 8));
  // The head is POST, http, / and the authority "a", from HPACK's static table.
  socket.write(Buffer.concat([frame(1, 4, 1, [0x83, 0x86, 0x84, 1, 1, 97]), frame(0, 1, 1, 'the order'), pong]));
  await Promise.all([closed, once(socket, 'close')]);
  assert.deepEqual([received.includes('the order'), received.includes(goaway([0, 0, 0, 1]))], [true, true]);
});

test('http2ResetsPerSecond lets a connection cancel many requests, where Node can', async (t) => {
  const start = (options) => serve(toHttpHandler(routes), { port: 0, ...options });
  await assert.rejects(start({ http2ResetsPerSecond: 5 }), /needs http2/);
  await assert.rejects(start({ http2: true, http2ResetsPerSecond: 0 }), /whole number above 0/);
  if (process.versions.node.localeCompare('22.10', 'en', { numeric: true }) < 0)
    return assert.rejects(start({ http2: true, http2ResetsPerSecond: 5 }), /needs Node 22.10/);
  const endless = handling(() => streaming(Flux.just('a').concatWith(Flux.never()), 'text/event-stream'));
  const { begin, session } = await started(t, endless, { http2ResetsPerSecond: 10_000 });
  for (let round = 0; round < 15; round++) {
    const streams = Array.from({ length: 100 }, () => begin('/'));
    await Promise.all(streams.map((stream) => once(stream, 'data')));
    for (const stream of streams) stream.close(constants.NGHTTP2_CANCEL);
  }
  await once(begin('/'), 'data');
  assert.equal(session.closed, false);
});

test('a client that ignores the narrow windows is dropped when 64 MiB are unread', async (t) => {
  const unread = handling(() => Mono.never());
  const socket = await bareClient(t, await listen(t, unread, { engine: 'node', http2: true }));
  const write = (bytes) => new Promise((resolve) => socket.write(bytes, resolve));
  // The client acknowledges only the first settings, which have the wide windows.
  await write(frame(4, 1, 0));
  let streams = 0;
  async function upload(mebibytes) {
    for (let count = 0; count < mebibytes && !socket.destroyed; count++) {
      const stream = 2 * streams++ + 1;
      const pieces = Array(64).fill(frame(0, 0, stream, Buffer.alloc(2 ** 14)));
      await write(Buffer.concat([frame(1, 4, stream, [0x83, 0x86, 0x84, 1, 1, 97]), ...pieces]));
    }
  }
  await upload(63);
  let received = '';
  socket.on('data', (chunk) => {
    received += chunk.toString('latin1');
  });
  await write(frame(6, 0, 0, 'still on'));
  await until(() => received.includes('still on'));
  await upload(12);
  await until(() => socket.destroyed);
});

test('shutdown waits 2 s for the answer to its ping, and no longer', async (t) => {
  const server = await listen(t, routes, { engine: 'node', http2: true });
  const socket = await bareClient(t, server);
  let received = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    received = Buffer.concat([received, chunk]);
  });
  const lastGoaway = frame(7, 0, 0, Buffer.alloc(8));
  // Timers fire in the order of their deadlines, however slow the machine is.
  const early = sleep(1900).then(() => received.includes(lastGoaway));
  const closed = server.close();
  const late = sleep(2100).then(() => sleep(100));
  assert.equal(await early, false);
  await late;
  assert.ok(received.includes(lastGoaway));
  await closed;
});

test('a response that was sent whole does not abort its request, however its stream closes', async (t) => {
  const signals = [];
  const answer = ({ signal, path }) => signals.push(signal) && ok('x'.repeat(Number(path.slice(1))));
  const { server, call } = await started(t, handling(answer));
  for (const size of [0, 10, 200_000]) await Promise.all([call(`/${size}`), call(`/${size}`, { ':method': 'HEAD' })]);
  await server.close();
  assert.deepEqual(
    signals.map(({ aborted }) => aborted),
    Array(6).fill(false),
  );
});

test('a stream that is reset with no error while its answer waits for a window is released', async (t) => {
  const server = await listen(
    t,
    handling(() => ok('unsent')),
    { engine: 'node', http2: true },
  );
  const socket = await bareClient(t, server);
  let received = '';
  socket.on('data', (chunk) => {
    received += chunk.toString('latin1');
  });
  // The first frame sets the windows of the streams to 0.
  socket.write(Buffer.concat([frame(4, 0, 0, [0, 4, 0, 0, 0, 0]), frame(1, 5, 1, [0x82, 0x86, 0x84, 1, 1, 97])]));
  await until(() => received.includes('\x01\x04\0\0\0\x01'));
  socket.write(frame(3, 0, 1, [0, 0, 0, 0]));
  const closed = server.close({ timeout: 60_000 });
  await until(() => received.includes('\0\0\x08\x06\0\0\0\0\0'));
  const ping = received.indexOf('\0\0\x08\x06\0\0\0\0\0') + 9;
  socket.write(frame(6, 1, 0, Buffer.from(received.slice(ping, ping + 8), 'latin1')));
  await until(() => socket.destroyed);
  await closed;
});
