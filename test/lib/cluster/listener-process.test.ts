import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { test } from 'node:test';

test('state in memory is refused under onAllCores, with the name of the store to use', () => {
  for (const [name, place, store] of [
    ['sessions', 'before', 'redisStore'],
    ['sessions', 'inside', 'redisStore'],
    ['topics', 'inside', 'redisTopics'],
    ['rateLimit', 'inside', 'redisRateLimitStore'],
  ]) {
    const command = ['test/support/programs/all-cores-memory.mjs', name, place];
    const { status, stdout, stderr } = spawnSync(process.execPath, command, { encoding: 'utf8', timeout: 30_000 });
    assert.equal(status, 1);
    assert.match(stdout + stderr, new RegExp(`${name} needs a store under onAllCores.* ${store}\\(url`));
  }
});
