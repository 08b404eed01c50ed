import assert from 'node:assert/strict';
import { Flux, Mono, ServerResponse } from '../../../src/lib/index.ts';
import { handling, onEachEngine } from '../../support/server.ts';
import { until } from '../../support/wait.ts';
import { open } from '../../support/web-socket.ts';

const TEN = [...'0123456789'];
const talking = (handler) => handling(() => ServerResponse.webSocket(handler));

onEachEngine('messages that have arrived are handled after their client has closed', async (start) => {
  for (const handlerFor of [
    (save) => (incoming) => incoming.concatMap(save),
    (save) => (incoming) => incoming.flatMap(save),
    (save) => (incoming) => Flux.merge(Flux.never(), incoming.concatMap(save).ignoreElements()),
    (save) => (incoming) => Mono.delay(50).thenMany(incoming.concatMap(save)),
    (save) =>
      async function* (incoming) {
        for await (const text of incoming) yield await save(text);
      },
  ]) {
    const saved = [];
    const server = await start(talking(handlerFor((text) => Mono.delay(5).map(() => String(saved.push(text))))));
    const { socket } = await open(server);
    for (const text of TEN) socket.send(text);
    socket.close(1000);
    await until(() => saved.length === TEN.length);
    assert.deepEqual([saved.sort(), server.logs], [TEN, []]);
  }
});

onEachEngine('shutdown waits for those messages, and logs the ones that it has to give up', async (start) => {
  for (const [timeout, count, logged] of [
    [5000, 10, []],
    [0, 1, [9]],
  ]) {
    const taken = [];
    const save = (text) => (taken.push(text) && timeout ? Mono.delay(20) : Mono.never());
    const server = await start(talking((incoming) => incoming.concatMap(save).ignoreElements()));
    const { socket, closed } = await open(server);
    for (const text of TEN) socket.send(text);
    socket.close(1000);
    await closed;
    await server.close({ timeout });
    assert.deepEqual([taken.length, server.logs.map((line) => line.count)], [count, logged]);
  }
});

onEachEngine('an endless output is cancelled soon after the close, although nobody reads it', async (start) => {
  let isCancelled = false;
  const endless = Flux.just('x'.repeat(10_000))
    .repeat()
    .doOnCancel(() => (isCancelled = true));
  const { socket } = await open(await start(talking((incoming) => incoming.concatMap(() => endless))));
  socket.send('go');
  socket.close(1000);
  await until(() => isCancelled);
});

onEachEngine(
  'a message above the limit is logged, and closes with 1009 where the engine can',
  async (start, _, engine) => {
    const server = await start(
      talking((incoming) => incoming),
      { webSocket: { maxMessageBytes: 1000 } },
    );
    for (const [size, code] of [
      [1001, 1009],
      [5000, engine === 'uws' ? 1006 : 1009],
    ]) {
      const { socket, closed } = await open(server);
      socket.send('x'.repeat(size));
      assert.equal((await closed)[0], code);
    }
    await until(() => server.logs.length === 2);
    assert.deepEqual(
      server.logs.map(({ level, maxMessageBytes }) => [level, maxMessageBytes]),
      Array(2).fill(['warn', 1000]),
    );
  },
);
