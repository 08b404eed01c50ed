import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ServerResponse } from '../../src/lib/index.ts';
import { redisTopics, topics } from '../../src/lib/topics/index.ts';
import { listenTo, topicsSuite, upTo } from '../lib/topics/suite.ts';
import { startRedis } from '../support/redis.ts';
import { bind, handling } from '../support/server.ts';
import { linkTo } from '../support/slow-link.ts';
import { until } from '../support/wait.ts';

function replica(t, url, options = {}, timeout = undefined) {
  const made = topics({ ...options, store: redisTopics(url, { prefix: 'sluice:topics:1:', timeout }) });
  t.after(() => made.close());
  return made;
}

test('on Redis', async (t) => {
  const { url } = await startRedis(t);
  await topicsSuite(t, (options) => [replica(t, url, options), replica(t, url, options)]);
});

test('two connections serve many topics, and after a silent link subscribers catch up or are reset', async (t) => {
  const redis = await startRedis(t);
  const link = await linkTo(t, redis.port);
  const [writer, reader] = [replica(t, redis.url, { history: 5 }), replica(t, link.url, { history: 5 }, 1000)];
  const all = upTo(300).map((name) => listenTo(reader.subscribe(String(name))));
  await Promise.all(upTo(300).map((name) => reader.publish(String(name), 0)));
  await until(() => all.every(({ events }) => events.length === 1));
  assert.equal(link.opened, 2);

  link.isSilent = true;
  for (const number of upTo(4, 1)) await writer.publish('0', number);
  for (const number of upTo(20, 1)) await writer.publish('1', number);
  await until(() => link.opened > 2);
  link.isSilent = false;
  await until(() => all[0].events.length === 4 && all[1].events.length === 2);
  await writer.publish('1', 20);
  await until(() => all[1].events.length === 3);
  assert.deepEqual([all[0].data(), all[1].data(), all[2].data()], [upTo(4), [0, 'reset', 20], [0]]);
});

test('while Redis is down calls fail with 503, and after it has restarted empty subscribers are reset', async (t) => {
  const redis = await startRedis(t);
  const rooms = replica(t, redis.url);
  const heard = listenTo(rooms.subscribe('a'));
  await rooms.publish('a', 1);
  await until(() => heard.events.length === 1);
  await redis.stop();
  await assert.rejects(rooms.publish('a', 2), { status: 503 });
  await assert.rejects(async () => await rooms.subscribe('b').next(), { status: 503 });
  const socket = await bind(handling(() => ServerResponse.webSocket(() => rooms.subscribe('b'))))
    .get()
    .webSocket();
  assert.equal((await socket.closeStatus).code, 1013);
  const retrying = [1, 2].map(() => listenTo(rooms.subscribe('c').retry(3)));
  await until(() => retrying.every(({ error }) => error?.status === 503));
  await startRedis(t, { port: redis.port });
  await until(() => heard.events.length === 2);
  await rooms.publish('a', 3);
  await until(() => heard.events.length === 3);
  assert.deepEqual(heard.data(), [1, 'reset', 3]);
  const later = listenTo(rooms.subscribe('c'));
  await rooms.publish('c', 4);
  await until(() => later.events.length === 1);
});
