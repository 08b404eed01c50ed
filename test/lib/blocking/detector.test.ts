import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { pbkdf2Sync, randomBytes } from 'node:crypto';
import fs, { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { compareSync } from 'bcryptjs';
import {
  allowBlocking,
  BlockingOperationError,
  detectBlocking,
  markAsBlocking,
} from '../../../src/lib/blocking/index.ts';
import { compression } from '../../../src/lib/filters/index.ts';
import { Flux, Mono, POST, route } from '../../../src/lib/index.ts';
import { workerPool } from '../../../src/lib/workers/index.ts';
import { recordingLogger } from '../../support/probe.ts';
import { startService } from '../../support/process.ts';
import { listen, ok, streaming } from '../../support/server.ts';
import { sleep } from '../../support/wait.ts';

const block = () => readFileSync('package.json').length;

function detecting(t, options = {}) {
  const detector = detectBlocking({ stallThreshold: Infinity, ...options });
  t.after(() => detector.dispose());
  return detector;
}

/** Serves one request with the handler, and gives the error that it failed with, if any. */
async function errorIn(t, handler) {
  const server = await listen(t, route(POST('/reports/{id}'), handler));
  await server
    .fetch('/reports/7', { method: 'POST', body: 'body' })
    .then((response) => response.text())
    .catch(() => {});
  return server.logs[0]?.err;
}

test('each kind of blocking call throws, and names the call, the route and the line', async (t) => {
  detecting(t);
  for (const [operation, call] of Object.entries({
    'fs.readFileSync': () => readFileSync('package.json'),
    'fs.existsSync': () => existsSync('.'),
    'fs.realpathSync.native': () => fs.realpathSync.native('.'),
    'child_process.execFileSync': () => execFileSync(process.execPath, ['-v']),
    'zlib.gzipSync': () => gzipSync('x'),
    'crypto.pbkdf2Sync': () => pbkdf2Sync('a', 'b', 1, 8, 'sha256'),
    'Atomics.wait': () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1),
    compareSync: () => markAsBlocking(compareSync)('a', 'b'),
  })) {
    const error = await errorIn(t, () => ok(String(call())));
    assert.ok(error instanceof BlockingOperationError, operation);
    assert.deepEqual([error.operation, error.route], [operation, 'POST /reports/{id}']);
    assert.match(error.message, /detector\.test\.ts:\d+/);
  }
});

test('it follows a request wherever its work goes on', async (t) => {
  detecting(t);
  for (const handler of [
    async () => ok(await sleep(1).then(block)),
    (request) => request.bodyToText().map(block).map(ok),
    async (request) => ok(await request.bodyToText().map(block)),
    () => Mono.delay(1).map(block).map(ok),
    () => streaming(Flux.range(0, 2_000_000).map((index) => (index === 1_999_999 ? block() : index))),
  ]) {
    assert.equal((await errorIn(t, handler))?.route, 'POST /reports/{id}', String(handler));
  }
});

test('a scheduled task is watched outside any request', async (t) => {
  detecting(t);
  await assert.rejects(async () => await Mono.delay(1).map(block), /in a scheduled task/);
});

test('start-up, module loading, cheap calls, logging and worker threads are left alone', async (t) => {
  detecting(t);
  assert.ok(block() > 0);
  const pool = workerPool(new URL('../../support/programs/tasks.mjs', import.meta.url));
  t.after(() => pool.close());
  const open = new Int32Array(new SharedArrayBuffer(8)).fill(1);
  for (const handler of [
    () => ok(typeof createRequire(import.meta.url)('croner')),
    async () => ok(typeof (await import('busboy'))),
    () => ok(randomBytes(4).length + fs.writeSync(2, '')),
    () => pool.run.block(open).map(ok),
  ]) {
    assert.equal(await errorIn(t, handler), undefined, String(handler));
  }
});

test('the compression of a short body is left alone', async (t) => {
  detecting(t);
  const { fetch } = await listen(t, route(POST('/'), () => ok('a'.repeat(2000))).filter(compression()));
  const { status, headers } = await fetch('/', { method: 'POST', headers: { 'accept-encoding': 'gzip' } });
  assert.deepEqual([status, headers.get('content-encoding')], [200, 'gzip']);
});

test('a section or a named function can be exempt, and what follows is not', async (t) => {
  const library = { slow: () => 1 };
  const integration = {
    blocking: [{ label: 'library', target: library, names: ['slow'] }],
    allowInside: ['loadTemplate'],
  };
  detecting(t, { integrations: [integration] });
  function loadTemplate() {
    return block() + 1;
  }
  assert.equal(
    await errorIn(t, async () =>
      ok(loadTemplate() + (await allowBlocking(async () => await Mono.delay(1).map(block)))),
    ),
    undefined,
  );
  assert.equal((await errorIn(t, () => ok(allowBlocking(block) + library.slow()))).operation, 'library.slow');
  assert.throws(
    () => detectBlocking({ blocking: [{ label: 'frozen', target: Object.freeze({ run() {} }), names: ['run'] }] }),
    /markAsBlocking/,
  );
});

test('warn mode reports each place once, and lets the call run', async (t) => {
  const logger = recordingLogger();
  detecting(t, { mode: 'warn', logger });
  assert.equal(await errorIn(t, () => ok(block() + block())), undefined);
  assert.deepEqual(
    logger.lines.map(({ level, operation }) => [level, operation]),
    [['warn', 'fs.readFileSync']],
  );
});

test('it can be switched off and on, and uninstalled', async (t) => {
  const original = readFileSync;
  const detector = detecting(t);
  const isCaught = async () => (await errorIn(t, () => ok(block()))) !== undefined;
  detector.setEnabled(false);
  assert.equal(await isCaught(), false);
  detector.setEnabled(true);
  assert.equal(await isCaught(), true);
  detector.dispose();
  assert.deepEqual([await isCaught(), readFileSync, fs.readFileSync], [false, original, original]);
});

test('the service loads the detector only when it is asked to', async (t) => {
  assert.doesNotMatch(readFileSync('dist/_linked/sluice.js', 'utf8'), /SLUICE_BLOCKING_CALL/);
  const preload = ['--require', './test/support/programs/blocking-route.cjs', 'dist/main.js'];
  for (const [mode, status, logged] of [
    ['', 200],
    ['warn', 200, 'blocking call'],
    ['throw', 500, 'request failed'],
  ]) {
    const service = await startService(t, { DETECT_BLOCKING: mode }, preload);
    assert.equal((await service.get('/health')).status, status);
    if (logged) assert.match((await service.logged(logged)).err.message, /fs\.existsSync .* GET \/health/);
  }
});

test('a read-only function that can be redefined is guarded, and put back', () => {
  const original = () => {};
  const target = Object.defineProperty({}, 'run', { value: original, configurable: true });
  const detector = detectBlocking({ blocking: [{ label: 'tool', target, names: ['run'] }], stallThreshold: Infinity });
  const guarded = target.run;
  detector.dispose();
  assert.notEqual(guarded, original);
  assert.equal(target.run, original);
});
