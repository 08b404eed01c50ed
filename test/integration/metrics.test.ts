import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { test } from 'node:test';
import { startService } from '../support/process.ts';
import { findProgram } from '../support/programs.ts';

test("promtool accepts the service's metrics", async (t) => {
  const promtool = findProgram('promtool', 'prometheus');
  const service = await startService(t);
  await service.post('/hash', { raw: 'x' });
  await service.get('/missing');
  const input = await (await service.get('/metrics')).text();
  assert.match(input, /^worker_pool_tasks_total\{pool="bcrypt",outcome="completed"\} 1$/m);
  const check = (text) => spawnSync(promtool, ['check', 'metrics'], { input: text, encoding: 'utf8' });
  assert.deepEqual([check(input).status, check(input).stderr], [0, '']);
  assert.notEqual(check(`${input}not a metric\n`).status, 0);
});
