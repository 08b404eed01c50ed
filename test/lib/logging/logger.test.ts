import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { promisify } from 'node:util';
import { HttpHeaders } from '../../../src/lib/http/index.ts';
import { consoleLogger } from '../../../src/lib/logging/logger.ts';
import { healthRoutes, jsonLogger } from '../../../src/lib/service/index.ts';
import { launch } from '../../support/process.ts';
import { scratchFolder } from '../../support/programs.ts';
import { bind } from '../../support/server.ts';
import { until } from '../../support/wait.ts';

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
    for (let line = 0; line < 10000; line++) logger.info({ line, pad: 'x'.repeat(1000) }, 'line');
    console.error('written');`;
  const { child, logs, exited, output } = launch(t, ['--input-type=module', '-e', code]);
  child.stdout.pause();
  await until(() => output.stderr.includes('written'));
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

function logged(log) {
  const lines = [];
  log(jsonLogger({ write: (line) => lines.push(line) }));
  assert.ok(lines.every((line) => !line.includes('hunter2')));
  return lines.map((line) => JSON.parse(line));
}

const secretive = (message) =>
  Object.assign(new RangeError(message), { input: 'hunter2', code: 'E_RANGE', toJSON: () => 'hunter2' });

test('an error is described under any key, at any depth and in place of the fields, without its input', () => {
  const [keyed, alone, bare] = logged((logger) => {
    logger.warn({ error: secretive('a'), job: { failures: [secretive('b')] } }, 'keyed');
    logger.error(secretive('c'), 'alone');
    logger.error(secretive('d'));
  });
  assert.deepEqual(
    [keyed.error, keyed.job.failures[0], alone.err, bare.err].map(
      ({ type, code, message }) => `${type} ${code} ${message}`,
    ),
    ['a', 'b', 'c', 'd'].map((message) => `RangeError E_RANGE ${message}`),
  );
  assert.deepEqual([alone.msg, bare.msg], ['alone', 'd']);
});

test("an AggregateError's members are kept, so a refused connection names its addresses", () => {
  const refused = new AggregateError(
    ['::1', '127.0.0.1'].map((address) => secretive(`connect ECONNREFUSED ${address}`)),
  );
  const [{ err }] = logged((logger) => logger.error({ err: new Error('no database', { cause: refused }) }, 'failed'));
  assert.deepEqual(
    err.cause.errors.map(({ message }) => message),
    ['connect ECONNREFUSED ::1', 'connect ECONNREFUSED 127.0.0.1'],
  );
});

test('a field that is circular or throws costs no other field, and the logger never throws', () => {
  const shared = { n: 1 };
  const circular = { shared, again: shared };
  circular.self = circular;
  const throwing = (target, name) => Object.defineProperty(target, name, { enumerable: true, get: assert.fail });
  const [line, first, second] = logged((logger) => {
    logger.info(throwing({ requestId: 'r1', circular, odd: { toJSON: assert.fail }, kept: 1 }, 'getter'), 'fields');
    logger.error({ err: Object.assign(new Error('a'), { code: circular }) }, 'circular code');
    logger.error({ err: throwing(new Error('b'), 'code') }, 'throwing code');
  });
  assert.deepEqual(
    [line.requestId, line.kept, line.circular, line.odd, line.getter],
    ['r1', 1, { shared, again: shared, self: '[circular]' }, '[not encodable as JSON]', '[not encodable as JSON]'],
  );
  assert.deepEqual([first.err.message, second.err.message], ['a', 'b']);
});

test('a list of errors under err is described, and unreadable fields or messages still give a line', () => {
  const [list, getter, proxy] = logged((logger) => {
    logger.error({ err: [new Error('a'), { password: 'secret' }, new Error('b')] }, 'list');
    logger.error(Object.defineProperty(new Error('c'), 'message', { get: assert.fail }));
    logger.info(new Proxy({}, { ownKeys: assert.fail }), 'proxy');
  });
  assert.deepEqual(
    list.err.map((each) => each.message ?? each),
    ['a', '[a thrown object]', 'b'],
  );
  assert.deepEqual([getter.err.type, getter.msg], ['Error', '[not readable]']);
  assert.deepEqual([proxy.msg, proxy.fields], ['proxy', '[not readable]']);
});

test("a slow reader gets whole lines, though the console's are written between them", async (t) => {
  const code = `import { jsonLogger } from 'sluice/service'; const logger = jsonLogger(); let count = 0;
    const timer = setInterval(() => {
      for (let line = 0; line < 50; line++) {
        logger.info({ pad: 'x'.repeat(100) }, 'logger');
        console.log(JSON.stringify({ msg: 'console', pad: 'y'.repeat(130) }));
      }
      if (++count === 60) clearInterval(timer);
    }, 2);`;
  const slowly = `const { readSync, writeSync } = require('node:fs'); const piece = Buffer.alloc(3000);
    for (let size; (size = readSync(0, piece)) > 0; Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3))
      writeSync(1, piece, 0, size);`;
  const file = join(scratchFolder(), 'log');
  const pipeline = '"$0" --input-type=module -e "$1" | "$0" -e "$2" > "$3"';
  await promisify(execFile)('sh', ['-c', pipeline, process.execPath, code, slowly, file], { signal: t.signal });
  const lines = readFileSync(file, 'utf8').trimEnd().split('\n');
  assert.equal(lines.map((line) => JSON.parse(line)).length, 6000);
});

test('runService takes a logger of your own', async (t) => {
  const code = `import pino from 'pino'; import { serve, toHttpHandler } from 'sluice'; import * as v from 'valibot';
    import { healthRoutes, runService, serviceSettings } from 'sluice/service';
    const start = async ({ serveOptions, logger }) => {
      logger.child({ part: 'main' }).info('starting');
      return { server: await serve(toHttpHandler(healthRoutes()), serveOptions) };
    };
    runService(v.object(serviceSettings), start, { logger: ({ LOG_LEVEL }) => pino({ level: LOG_LEVEL }) });`;
  const service = launch(t, ['--input-type=module', '-e', code], { PORT: '0' });
  assert.deepEqual([(await service.logged('listening')).level, (await service.logged('starting')).part], [30, 'main']);
});

test('credential headers are masked in every form that headers have', () => {
  const plain = { Authorization: 'Bearer hunter2', cookie: 'id=hunter2', 'X-Api-Key': 'hunter2', accept: 'text/html' };
  const pairs = Object.entries(plain);
  const forms = [plain, pairs, pairs.flat(), new Map(pairs), new Headers(plain), HttpHeaders.of(plain)];
  forms.push(HttpHeaders.of({ ...plain, 'set-cookie': ['a=hunter2', 'b=hunter2'] }));
  for (const headers of forms) {
    const lines = logged((logger) => {
      logger.info({ headers }, 'field');
      logger.info({ call: [{ headers }] }, 'nested');
      logger.info(headers, 'in place of the fields');
    });
    for (const line of lines) assert.match(JSON.stringify(line), /(?=.*\[masked\]).*text\/html/);
  }
});

test('a Map or Set is logged with its contents, even one that holds itself', () => {
  const named = new Map([['tags', new Set(['a', 1n])]]);
  named.set('self', named);
  const [line] = logged((logger) => logger.info({ named, numbered: new Map([[1, secretive('a')]]) }, 'collections'));
  assert.deepEqual(line.named, { tags: ['a', '1'], self: '[circular]' });
  assert.deepEqual([line.numbered[0][0], line.numbered[0][1].message], [1, 'a']);
});

test('the console logger writes the same fields as the JSON logger', (t) => {
  const { mock } = t.mock.method(console, 'error', () => {});
  const err = Object.assign(new Error('outer', { cause: secretive('inner') }), { config: { password: 'hunter2' } });
  const fields = { err, headers: HttpHeaders.of({ cookie: 'hunter2' }), seen: new Set([1]) };
  consoleLogger.error(fields, 'failed');
  const [{ time, level, msg, ...expected }] = logged((logger) => logger.error(fields, 'failed'));
  const text = mock.calls[0].arguments.join(' ');
  assert.deepEqual(JSON.parse(text.slice('failed '.length).replaceAll('\n', '\\n')), expected);
});
