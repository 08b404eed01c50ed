import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Outbox } from '../../../src/lib/server/node/outbox.ts';
import { handling, listen, ok } from '../../support/server.ts';
import { head } from '../../support/socket.ts';
import { until } from '../../support/wait.ts';

const upTo = (count) => [...Array(count).keys()];

function outboxOf(t) {
  const clock = { now: 0 };
  t.mock.method(performance, 'now', () => clock.now);
  const [outbox, storage, written] = [new Outbox(), new AsyncLocalStorage(), []];
  const add = (name) => storage.run(name, () => outbox.add(() => written.push(storage.getStore())));
  return { outbox, clock, written, add };
}

test('a lone write is not held, and later ones follow in order, each in its own scope', async (t) => {
  const { add, written } = outboxOf(t);
  upTo(3).forEach(add);
  assert.deepEqual(written, [0]);
  await nextTurn();
  assert.deepEqual(written, upTo(3));
});

test('held writes are bounded in number and in time', (t) => {
  const { add, written, clock, outbox } = outboxOf(t);
  for (const name of upTo(100)) {
    add(name);
    assert.ok(name - written.length < 32);
  }
  add(100);
  clock.now++;
  outbox.flushIfOverdue();
  assert.deepEqual(written, upTo(101));
  add(101);
  clock.now++;
  add(102);
  assert.deepEqual(written, upTo(103));
});

test('a burst of answers reaches the right clients, also if some leave and the server shuts down', async (t) => {
  const waiting = [];
  const textOf = (index) => `${index}${['a', 'é'][index % 2]}`.repeat(index % 7 === 0 ? 40_000 : 1);
  const answer = ({ path }) => new Promise((resolve) => waiting.push(() => resolve(ok(textOf(Number(path.slice(1)))))));
  const server = await listen(t, handling(answer), { engine: 'node' });
  const clients = await Promise.all(upTo(50).map((index) => server.connect(head(`GET /${index}`))));
  await until(() => waiting.length === 50);
  for (const release of waiting) release();
  for (const { socket } of clients.splice(45)) socket.destroy();
  const closed = server.close();
  for (const [index, client] of clients.entries()) assert.equal((await client.responses(1))[0].text(), textOf(index));
  await closed;
  assert.deepEqual(server.logs, []);
});
