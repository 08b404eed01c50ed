import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { Flux, Mono, ServerResponse } from '../../../src/lib/index.ts';
import { Sinks } from '../../../src/lib/reactive/index.ts';
import { handling, ok, onEachEngine, onEachHost, streaming } from '../../support/server.ts';
import { chunk, head, parseResponses } from '../../support/socket.ts';
import { settled, sleep, until } from '../../support/wait.ts';

const MB = 2 ** 20;
/** More than the kernel buffers on loopback, so that a stopped producer is our doing. */
const BUFFERED_AT_MOST = 24 * MB;
const DATA = randomBytes(40 * MB);
const digest = (bytes) => createHash('sha1').update(bytes).digest('hex');
const piecesOf = (bytes, size) =>
  Flux.range(0, Math.ceil(bytes.length / size)).map((index) => bytes.subarray(index * size, (index + 1) * size));

/** Reads in bursts, so that the server keeps running into a full socket. */
async function readHaltingly(raw, length) {
  let sinceHalt = 0;
  let received = 0;
  raw.socket.on('data', (data) => {
    received += data.length;
    sinceHalt += data.length;
    if (sinceHalt < 3 * MB) return;
    sinceHalt = 0;
    raw.socket.pause();
    setTimeout(() => raw.socket.resume(), 15);
  });
  raw.socket.resume();
  await until(() => received >= length - MB || raw.isClosed(), 'most of the body');
  return (await raw.responses())[0];
}

for (const [name, size, length] of [
  ['small chunks', 1000],
  ['large chunks', 3 * MB],
  ['a declared length', 100_000, DATA.length],
]) {
  onEachHost(`a slow reader slows the source, and gets every byte of ${name}`, async (start) => {
    let produced = 0;
    const source = piecesOf(DATA, size).doOnNext((piece) => {
      produced += piece.length;
    });
    const server = await start(handling(() => ServerResponse.ok().headers({ 'content-length': length }).body(source)));
    const raw = await server.connect(head('GET /'));
    raw.socket.pause();
    await until(() => produced > 0);
    assert.ok((await settled(() => produced)) < BUFFERED_AT_MOST);
    assert.equal(digest((await readHaltingly(raw, DATA.length)).body), digest(DATA));
  });
}

onEachEngine('a large whole body reaches a slow reader, and only then is the request finished', async (start) => {
  const outcomes = [];
  const server = await start(
    handling((request) => {
      request.onFinished(({ completed }) => outcomes.push(completed));
      return ok(request.path === '/large' ? DATA : 'next');
    }),
  );
  const raw = await server.connect(head('GET /large'));
  raw.socket.pause();
  await sleep(100);
  assert.deepEqual(outcomes, []);
  assert.equal(digest((await readHaltingly(raw, DATA.length)).body), digest(DATA));
  raw.write(head('GET /next'));
  assert.equal((await raw.responses(2))[1].text(), 'next');
  assert.deepEqual(outcomes, [true, true]);
});

onEachHost('bodies around the size of a cork arrive whole', async (start) => {
  const server = await start(handling((request) => ok('水'.repeat(Number(request.query)))));
  for (const count of [5000, 5150, 5200, 5461, 5462, 16_000, 70_000])
    assert.equal(await (await server.fetch(`/?${count}`)).text(), '水'.repeat(count));
});

onEachHost('the tail of a stream that goes quiet behind a full socket is flushed', async (start) => {
  const server = await start(
    handling(() => streaming(Flux.just(DATA.subarray(0, 12 * MB), Buffer.from('THE TAIL')).concatWith(Flux.never()))),
  );
  const raw = await server.connect(head('GET /'));
  raw.socket.pause();
  await sleep(100);
  raw.socket.resume();
  await until(() => /THE TAIL|AIL(\r\n)?$/.test(raw.bytes().subarray(-40).toString()));
});

onEachHost('a slow handler slows the upload, gets every byte, and the connection is used again', async (start) => {
  const gate = Sinks.one();
  const hashing = (request) =>
    request.body
      .concatMap((piece) => gate.asMono().thenReturn(piece))
      .reduce((hash, piece) => hash.update(piece), createHash('sha1'));
  const server = await start(handling((request) => hashing(request).map((hash) => ok(hash.digest('hex')))));
  const raw = await server.connect(head('POST /', `Content-Length: ${DATA.length}`));
  let sent = 0;
  Readable.from(
    piecesOf(DATA, 65_536).doOnNext((piece) => {
      sent += piece.length;
    }),
  ).pipe(raw.socket, { end: false });
  assert.ok((await settled(() => sent)) < BUFFERED_AT_MOST);
  gate.tryEmitEmpty();
  assert.equal((await raw.responses())[0].text(), digest(DATA));
  raw.write(head('GET /'));
  assert.equal((await raw.responses(2))[1].text(), digest(''));
});

for (const length of [undefined, DATA.length]) {
  onEachEngine(
    `echoes side by side do not deadlock when both directions are full (length ${length})`,
    async (start) => {
      const server = await start(
        handling((request) => ServerResponse.ok().headers({ 'content-length': length }).body(request.body)),
      );
      const echo = async () => {
        const raw = await server.connect(head('POST /', `Content-Length: ${DATA.length}`));
        raw.socket.pause();
        raw.write(DATA);
        await sleep(200);
        assert.equal(digest((await readHaltingly(raw, DATA.length)).body), digest(DATA));
      };
      await Promise.all([echo(), echo()]);
    },
  );
}

onEachEngine('answering while the upload is paused does not leave the connection deaf', async (start) => {
  const server = await start(handling((request) => Mono.delay(50).thenReturn(ok(request.method))));
  const raw = await server.connect(head('POST /', `Content-Length: ${2 * MB}`));
  raw.write(DATA.subarray(0, 2 * MB));
  const [first] = await raw.responses();
  assert.equal(first.text(), 'POST');
  raw.write(head('GET /'));
  await until(() => (first.headers.connection === 'close' ? raw.isClosed() : parseResponses(raw.bytes()).length === 2));
});

onEachHost('a reader that leaves while the socket is full cancels the source', async (start) => {
  let cancelled = 0;
  const server = await start(
    handling(() =>
      streaming(
        Flux.just(DATA.subarray(0, MB))
          .repeat()
          .doOnCancel(() => cancelled++),
      ),
    ),
  );
  const raw = await server.connect(head('GET /'));
  raw.socket.pause();
  await sleep(100);
  raw.socket.destroy();
  await until(() => cancelled === 1);
});

onEachEngine('a stalled reader meets the idle limit', async (start) => {
  const codes = [];
  const server = await start(
    handling((request) => {
      request.onFinished(({ error }) => codes.push(error.code));
      return request.path === '/whole' ? ok(DATA) : streaming(Flux.just(DATA).repeat());
    }),
    { idleTimeout: 200 },
  );
  for (const path of ['/whole', '/stream']) (await server.connect(head(`GET ${path}`))).socket.pause();
  await until(() => codes.length === 2);
  assert.deepEqual(codes, ['SLUICE_IDLE_TIMEOUT', 'SLUICE_IDLE_TIMEOUT']);
});

onEachEngine('a stalled upload is 408, and a handler that works through what it has is not idle', async (start) => {
  const server = await start(
    handling((request) => request.bodyToFlux().delayElements(Number(request.query)).take(12).count().map(ok)),
    { idleTimeout: 300 },
  );
  const upload = (delay) => head(`POST /?${delay}`, 'Content-Type: application/x-ndjson', 'Transfer-Encoding: chunked');
  assert.match(await (await server.connect(upload(1) + chunk('1\n'))).untilClosed(), /^HTTP\/1.1 408/);
  const busy = await server.connect(upload(60) + chunk('1\n'.repeat(MB)));
  assert.equal((await busy.responses())[0].json(), 12);
});

onEachEngine('a client that leaves behind an upload that nobody reads is still noticed', async (start) => {
  let cancelled = 0;
  const server = await start(
    handling(() => Mono.never().doOnCancel(() => cancelled++)),
    { idleTimeout: 200 },
  );
  const raw = await server.connect(head('POST /', `Content-Length: ${DATA.length}`));
  raw.write(DATA.subarray(0, 2 * MB));
  await sleep(50);
  raw.socket.destroy();
  await until(() => cancelled === 1);
});
