import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createClient } from '@redis/client';
import { runSample } from '../support/docs.ts';
import { startRedis } from '../support/redis.ts';

test('the job recipe runs once in each period, however many replicas try', async (t) => {
  const { onOneReplica } = await runSample(t, 'docs/jobs.md', ({ path }) => path === 'one-replica.ts');
  const { url } = await startRedis(t);
  const clients = await Promise.all([1, 2, 3].map(() => createClient({ url }).connect()));
  try {
    let runs = 0;
    const jobs = clients.map((redis) => onOneReplica(redis, 'report', 60_000, async () => runs++));
    const tick = () => Promise.all(jobs.map((job) => job(t.signal)));
    await tick();
    await tick();
    assert.equal(runs, 1);
    assert.ok((await clients[0].pTTL('report')) > 0);
    await clients[0].pExpire('report', 0);
    await tick();
    assert.equal(runs, 2);
  } finally {
    for (const client of clients) client.destroy();
  }
});
