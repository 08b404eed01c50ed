import assert from 'node:assert/strict';
import { test } from 'node:test';
import { healthRoutes, jsonLogger } from '../../../src/lib/service/index.ts';
import { launch } from '../../support/process.ts';
import { bind } from '../../support/server.ts';
import { sleep } from '../../support/wait.ts';

test('each line is one JSON object, whatever it is given', () => {
  const lines = [];
  const logger = jsonLogger({ level: 'warn', write: (line) => lines.push(line) });
  const circular = {};
  circular.self = circular;
  logger.info({}, 'too quiet');
  logger.warn({ user: 'a\n{"level":"error"}', level: 'forged', big: 1n }, 'text');
  logger.error(
    {
      circular,
      err: Object.assign(new Error('outer', { cause: new Error('inner') }), {
        input: 'hunter2',
        suppressed: new Error('earlier'),
      }),
    },
    'failed',
  );
  assert.ok(lines.every((line) => /^[^\n]+\n$/.test(line) && !line.includes('hunter2')));
  const [first, second] = lines.map((line) => JSON.parse(line));
  assert.deepEqual([first.level, first.big, second.err.cause.message], ['warn', '1', 'inner']);
  assert.equal(second.err.suppressed.message, 'earlier');
});

test('a reader that falls behind costs counted lines, not memory or the process', async (t) => {
  const code = `import { jsonLogger } from 'sluice/service'; process.stdout; const logger = jsonLogger();
    for (let line = 0; line < 10000; line++) logger.info({ line, pad: 'x'.repeat(1000) }, 'line');`;
  const { child, logs, exited } = launch(t, ['--input-type=module', '-e', code]);
  child.stdout.pause();
  await sleep(1500);
  child.stdout.resume();
  assert.equal(await exited, 0);
  const all = logs();
  const dropped = all.reduce((sum, { count = 0 }) => sum + count, 0);
  assert.ok(dropped > 0);
  assert.equal(all.filter(({ msg }) => msg === 'line').length + dropped, 10_000);
});

test('/ready fails for a check that is false, fails or gives nothing, and /health does not', async () => {
  await bind(
    healthRoutes(
      () => true,
      async () => true,
    ),
  )
    .get()
    .uri('/ready')
    .exchange()
    .expectStatus(200);
  for (const check of [() => false, async () => undefined, () => assert.fail('down')]) {
    const client = bind(healthRoutes(() => true, check));
    await client.get().uri('/ready').exchange().expectStatus(503);
    await client.get().uri('/health').exchange().expectStatus(200);
  }
});

test('a line begins with its time, level and message, and then has the fields as JSON would', () => {
  const lines = [];
  const logger = jsonLogger({ write: (line) => lines.push(line.replace(/^\{"time":"\d{4}-[\d-]+T[\d:.]{12}Z",/, '')) });
  logger.info({}, 'a "quoted"\nmessage');
  logger.info({ absent: undefined, at: new Date(0), list: [1] }, 'plain');
  logger.info({ time: 0, msg: 'forged', toJSON: () => 'text', kept: 1 }, 'special');
  logger.info(['x'], 'array');
  assert.deepEqual(lines, [
    '"level":"info","msg":"a \\"quoted\\"\\nmessage"}\n',
    '"level":"info","msg":"plain","at":"1970-01-01T00:00:00.000Z","list":[1]}\n',
    '"level":"info","msg":"special","kept":1}\n',
    '"level":"info","msg":"array","0":"x"}\n',
  ]);
});
