import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Flux, Mono } from '../../src/lib/index.ts';
import { handling, listen, ok, streaming } from '../support/server.ts';
import { chunk, head } from '../support/socket.ts';
import { sleep, until } from '../support/wait.ts';

// uWS cuts a socket 8 to 12 s after it last thought it active. Each of these outlives that, side by side.
const SECONDS = 14;
const MB = 2 ** 20;
const NDJSON = ['Content-Type: application/x-ndjson', 'Transfer-Encoding: chunked'];

async function drip(raw) {
  for (let line = 0; line < SECONDS; line++) raw.write(await sleep(1000, chunk(`${line}\n`)));
  raw.write('0\r\n\r\n');
  return (await raw.responses())[0];
}

const SCENARIOS = {
  'an upload of one line a second': async (start) => {
    const raw = await start((request) => request.bodyToFlux().count().map(ok), head('POST /', ...NDJSON));
    assert.equal((await drip(raw)).json(), SECONDS);
  },
  'the same upload, echoed as it comes': async (start) => {
    const raw = await start((request) => streaming(request.bodyToFlux()), head('POST /', ...NDJSON));
    assert.equal((await drip(raw)).json().length, SECONDS);
  },
  'a response of one line a second': async (start) => {
    const raw = await start(() => streaming(Flux.interval(1000).take(SECONDS)), head('GET /'));
    assert.equal((await raw.responses(1, 30_000))[0].json().length, SECONDS);
  },
  'a slow handler after an upload that was paused': async (start) => {
    const slow = (request) =>
      Mono.delay(100)
        .andThen(request.bodyToBytes())
        .delayElement(SECONDS * 1000)
        .map(({ length }) => ok(length));
    const raw = await start(slow, head('POST /', `Content-Length: ${MB}`) + 'x'.repeat(MB));
    assert.equal((await raw.responses(1, 30_000))[0].json(), MB);
  },
  'an upload that is paused all that time': async (start) => {
    const late = (request) =>
      Mono.delay(SECONDS * 1000)
        .andThen(request.bodyToBytes())
        .map(({ length }) => ok(length));
    const raw = await start(late, head('POST /', `Content-Length: ${MB}`) + 'x'.repeat(MB));
    assert.equal((await raw.responses(1, 30_000))[0].json(), MB);
  },
  'a stream that goes quiet after the socket was full': async (start) => {
    const raw = await start(
      () => streaming(Flux.just(Buffer.alloc(12 * MB)).concatWith(Mono.delay(SECONDS * 1000).thenReturn('end'))),
      head('GET /'),
    );
    raw.socket.pause();
    await sleep(200);
    raw.socket.resume();
    await sleep(SECONDS * 1000);
    assert.equal((await raw.responses())[0].body.length, 12 * MB + 3);
  },
  'a reader that rests, of a whole body and of a stream': (start) => {
    const body = Buffer.alloc(20 * MB);
    const rest = async (handler) => {
      const raw = await start(handler, head('GET /'));
      raw.socket.pause();
      await sleep(SECONDS * 1000);
      raw.socket.resume();
      assert.equal((await raw.responses())[0].body.length, body.length);
    };
    return Promise.all([
      rest(() => ok(body)),
      rest(() => streaming(Flux.just(body).concatWith(Mono.delay(1).ignoreElements()))),
    ]);
  },
  'but an idle connection is closed, even after an answer that ignored its body': async (start) => {
    const raw = await start(async () => ok('early'), `${head('POST /', 'Content-Length: 4')}body`);
    await raw.responses();
    await until(raw.isClosed, 'the idle connection to close', 30_000);
  },
};

test("what is alive survives uWS's own timer", { concurrency: true }, async (t) => {
  const run = (scenario) => (each) =>
    scenario(async (handler, request) => (await listen(each, handling(handler))).connect(request));
  await Promise.all(Object.entries(SCENARIOS).map(([name, scenario]) => t.test(name, run(scenario))));
});
