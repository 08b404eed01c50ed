import assert from 'node:assert/strict';
import { executionAsyncResource } from 'node:async_hooks';
import { once } from 'node:events';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Flux, Mono, ServerResponse } from '../../../src/lib/index.ts';
import { loadUws } from '../../../src/lib/server/uws/load.ts';
import { connection } from '../../soak/connection.ts';
import { handling, listen, ok, streaming } from '../../support/server.ts';
import { exchange, head } from '../../support/socket.ts';

// uWS leaks about 470 bytes for each socket that it closes during setImmediate, which no test could see in the
// process's size. So these watch where the calls that close one come from.

async function responsePrototype() {
  const { uws } = loadUws();
  let prototype = null;
  const app = uws.App().any('/*', (response) => {
    prototype = Object.getPrototypeOf(response);
    response.end();
  });
  const socket = await new Promise((resolve) => app.listen('127.0.0.1', 0, resolve));
  await exchange(uws.us_socket_local_port(socket), head('GET /'));
  app.close();
  return prototype;
}

/** Gives the kind of task that made the last call which can close a socket. */
async function watchEndings(t) {
  const prototype = await responsePrototype();
  let last = null;
  let corker = null;
  for (const name of ['cork', 'end', 'tryEnd', 'endWithoutBody', 'close']) {
    const original = prototype[name];
    t.mock.method(prototype, name, function (...args) {
      const task = corker ?? executionAsyncResource().constructor.name;
      if (name === 'cork') corker = task;
      else last = task;
      const result = original.apply(this, args);
      if (name === 'cork') corker = null;
      return result;
    });
  }
  return () => last;
}

const letters = () => Flux.just('a', 'b').concatMap((letter) => nextTurn(letter));
const large = 'x'.repeat(8 << 20);
const CLOSE = ['Connection: close'];

for (const [name, headers, handler, expected] of [
  ['a whole answer', CLOSE, () => nextTurn(ok('ab')), 'ab'],
  ['an answer without a body', CLOSE, () => nextTurn(ServerResponse.noContent().build()), ''],
  ['a large answer', CLOSE, () => nextTurn(ok(large)), large],
  ['a stream', CLOSE, () => ServerResponse.ok().rawBody(letters()), 'ab'],
  ['a stream of known length', CLOSE, () => ServerResponse.ok().header('content-length', 2).rawBody(letters()), 'ab'],
  [
    "the handler's own close",
    [],
    () => nextTurn(ServerResponse.ok().header('connection', 'close').bodyValue('ab')),
    'ab',
  ],
  [
    'a stream that fails',
    [],
    () => streaming(letters().concatWith(Mono.delay(5).andThen(Mono.error(new Error('no'))))),
    undefined,
  ],
  ['bad framing', ['Content-Length: 1', 'Content-Length: 2'], () => ok(''), /SLUICE_BAD_FRAMING/],
]) {
  test(`${name} closes its socket from a timer, where uWS frees it`, async (t) => {
    const lastEnding = await watchEndings(t);
    const client = await connection((await listen(t, handling(handler))).port);
    const closed = once(client.socket, 'close').catch(() => {});
    client.write(head('GET /', ...headers));
    const text = (await client.response())?.text();
    await closed;
    assert.ok(expected instanceof RegExp ? expected.test(text) : text === expected);
    assert.equal(lastEnding(), 'Timeout');
  });
}

test('an answer that keeps its connection waits for no timer', async (t) => {
  const lastEnding = await watchEndings(t);
  const handler = (_, response) => Mono.create((sink) => setImmediate(() => sink.success(response.send('ab'))));
  const { port } = await listen(t, handler);
  assert.equal((await exchange(port, head('GET /', 'Connection: keep-alive'))).text(), 'ab');
  assert.equal(lastEnding(), 'Immediate');
});
