import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createClient } from '@redis/client';
import { rateLimit, redisRateLimitStore } from '../../src/lib/filters/index.ts';
import { redisStore } from '../../src/lib/session/index.ts';
import { redisTopics, topics } from '../../src/lib/topics/index.ts';
import { keyOf, replica } from '../lib/session/app.ts';
import { startRedis } from '../support/redis.ts';
import { handling, listen, ok } from '../support/server.ts';

test('what release 0.1 stored under its default prefixes opens with those prefixes, and with no other', async (t) => {
  const { url } = await startRedis(t);
  const cookie = `session=${'a'.repeat(43)}`;
  const client = await createClient({ url }).connect();
  for (const command of [
    ['SET', `sluice:session:${keyOf(cookie)}`, `{"version":1,"created":${Date.now()},"values":{"user":"ann"}}`],
    ['XADD', 'sluice:topics:1:lobby', '1-0', 'p', ''],
    ['XADD', 'sluice:topics:1:lobby', '2-0', 'p', '1-0', 'd', '{"text":"Hello"}'],
    ['SET', 'sluice:rate:default:5:60000:127.0.0.1', '5', 'PX', '60000'],
  ])
    await client.sendCommand(command);
  client.destroy();

  async function readWith(sessionPrefix, topicsPrefix, ratePrefix) {
    const store = redisStore(url, { prefix: sessionPrefix, timeout: 10_000 });
    const rooms = topics({ store: redisTopics(url, { prefix: topicsPrefix, timeout: 10_000 }) });
    const counts = redisRateLimitStore(url, { prefix: ratePrefix, timeout: 10_000 });
    t.after(() => Promise.all([store.close(), rooms.close(), counts.close()]));
    const limited = await listen(
      t,
      handling(() => ok('in'), { filters: [rateLimit({ limit: 5, store: counts })] }),
    );
    const { event, data } = await rooms.subscribe('lobby', { after: '1-0' }).next();
    return [await (await replica(t, { store })).get(cookie), event ?? data, (await limited.fetch()).status];
  }

  assert.deepEqual(await readWith('sluice:session:', 'sluice:topics:1:', 'sluice:rate:'), [
    'ann',
    { text: 'Hello' },
    429,
  ]);
  assert.deepEqual(await readWith('shop:session:', 'shop:rooms:', 'shop:rate:'), [undefined, 'reset', 200]);
});
