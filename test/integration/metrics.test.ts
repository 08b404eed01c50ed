import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { test } from 'node:test';
import { collectDefaultMetrics, Registry } from 'prom-client';
import { metrics } from '../../src/lib/telemetry/index.ts';
import { startService } from '../support/process.ts';
import { findProgram } from '../support/programs.ts';
import { bind } from '../support/server.ts';

const check = (input) =>
  spawnSync(findProgram('promtool', 'prometheus'), ['check', 'metrics'], { input, encoding: 'utf8' });

test("promtool accepts the service's metrics", async (t) => {
  const service = await startService(t);
  await service.post('/hash', { raw: 'x' });
  await service.post('/verify', { raw: 'x', secured: null });
  await service.get('/missing');
  const input = await (await service.get('/metrics')).text();
  assert.match(input, /^worker_pool_tasks_total\{pool="bcrypt",outcome="completed"\} 2$/m);
  assert.match(input, /^password_checks_total/m);
  assert.deepEqual([check(input).status, check(input).stderr], [0, '']);
  assert.notEqual(check(`${input}not a metric\n`).status, 0);
});

test("with prom-client's default metrics, each family comes once", async () => {
  const register = new Registry();
  collectDefaultMetrics({ register });
  const text = (
    await bind(metrics({ more: () => register.metrics() }).routes)
      .get()
      .uri('/metrics')
      .exchange()
  ).text();
  const families = text.match(/^# TYPE \S+/gm);
  assert.deepEqual(families, [...new Set(families)]);
  for (const name of ['process_cpu_seconds_total', 'nodejs_active_handles_total', 'http_requests_in_flight'])
    assert.match(text, new RegExp(`^${name} `, 'm'));
  assert.deepEqual([check(text).status, check(text).stderr], [0, '']);
});
