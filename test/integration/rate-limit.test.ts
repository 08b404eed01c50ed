import assert from 'node:assert/strict';
import { test } from 'node:test';
import { rateLimit, redisRateLimitStore } from '../../src/lib/filters/index.ts';
import { startRedis } from '../support/redis.ts';
import { handling, listen, ok } from '../support/server.ts';
import { sleep } from '../support/wait.ts';

function replica(t, url, options) {
  const store = redisRateLimitStore(url, { prefix: 'sluice:rate:', timeout: 5000 });
  t.after(store.close);
  const filter = rateLimit({ store, key: (request) => request.query, ...options });
  return listen(
    t,
    handling(() => ok('in'), { filters: [filter] }),
  );
}

/** How many of `count` calls at once get in, spread over the replicas. */
async function admitted(replicas, key, count) {
  const calls = Array.from({ length: count }, (_, index) => replicas[index % replicas.length].fetch(`/?${key}`));
  const statuses = (await Promise.all(calls)).map(({ status }) => status);
  assert.ok(statuses.every((status) => status === 200 || status === 429));
  return statuses.filter((status) => status === 200).length;
}

test('two replicas share one limit exactly, count alone while Redis is down, and share again', async (t) => {
  const redis = await startRedis(t);
  const replicas = [await replica(t, redis.url, { limit: 25 }), await replica(t, redis.url, { limit: 25 })];
  assert.equal(await admitted(replicas, 'ada', 100), 25);

  await redis.stop();
  assert.equal(await admitted(replicas, 'ada', 10), 0);
  assert.equal(await admitted(replicas, 'bob', 100), 50);
  for (const { logs } of replicas)
    assert.deepEqual(
      logs.map(({ policy }) => policy),
      ['default'],
    );

  await startRedis(t, { port: redis.port });
  await sleep(300);
  assert.equal(await admitted(replicas, 'eve', 100), 25);
});

test('a window in Redis ends', async (t) => {
  const replicas = [await replica(t, (await startRedis(t)).url, { limit: 1, window: 1000 })];
  assert.equal(await admitted(replicas, 'ada', 3), 1);
  await sleep(1100);
  assert.equal(await admitted(replicas, 'ada', 3), 1);
});
