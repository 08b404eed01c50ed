import assert from 'node:assert/strict';
import { test } from 'node:test';
import * as v from 'valibot';
import { detectBlocking } from '../../../src/lib/blocking/index.ts';
import { passwords } from '../../../src/lib/passwords/index.ts';
import { cron, every } from '../../../src/lib/schedule/index.ts';
import { jsonLogger, lifecycle, onAllCores, readSettings, secretSetting } from '../../../src/lib/service/index.ts';
import { metrics } from '../../../src/lib/telemetry/index.ts';
import { workerPool } from '../../../src/lib/workers/index.ts';
import { launch } from '../../support/process.ts';

/** Runs a service whose start function ends with `body`. */
function service(t, body, env = {}, options = '{}') {
  const code = `import { serve, toHttpHandler } from 'sluice'; import * as v from 'valibot';
    import { every } from 'sluice/schedule'; import { healthRoutes, runService, serviceSettings } from 'sluice/service';
    runService(v.object(serviceSettings), async ({ serveOptions, logger }) => {
      const server = await serve(toHttpHandler(healthRoutes()), serveOptions);
      const say = (message) => logger.info({}, message);
      const pool = { close: () => say('pool closed') };
      ${body}
    }, ${options});`;
  return launch(t, ['--input-type=module', '-e', code], { PORT: '0', ...env });
}

async function messagesAtShutdown(t, wait, resources, env) {
  const body = `const job = every(5, async (signal) => {
      signal.onabort = () => say('aborted');
      say('run');
      await new Promise((resolve) => process.once('SIGTERM', () => ${wait}));
      say('run ended');
    }, { logger });
    return { server, resources: ${resources} };`;
  const { child, logged, logs, exited } = service(t, body, env);
  await logged('run');
  child.kill('SIGTERM');
  assert.equal(await exited, 0);
  return logs()
    .map(({ msg }) => msg)
    .slice(1);
}

test('shutdown lets a scheduled run finish before it closes anything, and starts no other', async (t) => {
  for (const resources of ['[job, pool]', '[pool, job]'])
    assert.deepEqual(await messagesAtShutdown(t, 'setTimeout(resolve, 200)', resources), [
      'run',
      'shutting down',
      'run ended',
      'pool closed',
      'stopped',
    ]);
});

test('shutdown cancels a scheduled run at its timeout', async (t) => {
  assert.deepEqual((await messagesAtShutdown(t, '{}', '[job, pool]', { SHUTDOWN_TIMEOUT_MS: '50' })).slice(2), [
    'a scheduled job was cancelled, because shutdown timed out',
    'aborted',
    'pool closed',
    'stopped',
  ]);
});

test('TRUSTED_PROXIES reaches serve as a list', async (t) => {
  const body = 'return { server, details: { proxies: serveOptions.trustedProxies } };';
  const { logged } = service(t, body, { TRUSTED_PROXIES: '127.0.0.1, 10.0.0.0/8,' });
  assert.deepEqual((await logged('listening')).proxies, ['127.0.0.1', '10.0.0.0/8']);
});

test("an empty secret is refused in any service's settings, even if it has a default", () => {
  const schema = v.object({ KEY: v.optional(secretSetting(v.string()), 'for development') });
  assert.throws(() => readSettings(schema, { KEY: '' }), /KEY: it is empty/);
  assert.deepEqual(readSettings(schema, { KEY: 'set', KEY_FILE: '' }), { KEY: 'set' });
});

test('a misspelt option of a service or its parts is refused, with the nearest name', async (t) => {
  const job = () => {};
  for (const [call, nearest] of [
    [() => jsonLogger({ levl: 'warn' }), 'level'],
    [() => lifecycle(jsonLogger()).manage({}, { resource: [] }), 'resources'],
    [() => onAllCores({ proceses: 1 }, job), 'processes'],
    [() => every(10, job, { intialDelay: 0 }), 'initialDelay'],
    [() => cron('* * * * *', job, { timezone: 'UTC' }), 'timeZone'],
    [() => metrics({ pool: {} }), 'pools'],
    [() => workerPool(import.meta.url, { thread: 1 }), 'threads'],
    [() => detectBlocking({ mod: 'warn' }), 'mode'],
    [() => detectBlocking({ integrations: [{ blockng: [] }] }), 'blocking'],
    [() => detectBlocking({ blocking: [{ label: 'a', target: {}, name: [] }] }), 'names'],
    [() => passwords({ pepper: 'a' }), 'peppers'],
    [() => passwords({ ceilings: { bcryptcost: 12 } }), 'bcryptCost'],
    [() => passwords({ ceilingNames: { memoryMB: 'A' } }), 'memoryMiB'],
    [() => passwords().wrap({ secured: 'a', digest: 'md5', sufix: 'b' }), 'suffix'],
  ])
    await assert.rejects(async () => await call(), new RegExp(`nearest one is "${nearest}"`));
  for (const [{ exited, output }, nearest] of [
    [service(t, 'return { server };', {}, '{ loger: console }'), /nearest one is ..logger/],
    [service(t, 'return { server, resource: [pool] };'), /nearest one is ..resources/],
  ]) {
    assert.equal(await exited, 1);
    assert.match(output.stderr, nearest);
  }
});
