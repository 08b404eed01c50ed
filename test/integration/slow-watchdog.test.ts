import assert from 'node:assert/strict';
import { test } from 'node:test';
import { launch } from '../support/process.ts';
import { sleep, until } from '../support/wait.ts';

const stalling = (t, kind) => launch(t, ['test/support/programs/stall.mjs', kind], {}, { keepsStalls: true });

test('the watchdog reports a stall with the code that caused it, and opens no debug port', async (t) => {
  for (const kind of ['loop', 'regex']) {
    const { logs, exited, output } = stalling(t, kind);
    assert.equal(await exited, 0);
    assert.match(
      logs()
        .map(({ stack }) => stack)
        .join(),
      new RegExp(`at ${kind} \\(file:.*stall\\.mjs:\\d+`),
    );
    assert.ok(logs().every(({ stalledMs, inspectorUrl }) => stalledMs >= 100 && inspectorUrl === undefined));
    assert.doesNotMatch(output.stderr, /debugger/i);
  }
});

test('a stall that never ends is reported all the same', async (t) => {
  const { output } = stalling(t, 'forever');
  await until(() => /still stalled.*at forever/.test(output.stderr));
});

test('watch names the route of a stall, whatever its style, blames no bystander, and bounds its lines', async (t) => {
  const { logs } = launch(t, ['test/support/programs/watched.mjs'], {}, { keepsStalls: true });
  await until(() => logs().some(({ url }) => url));
  const { url } = logs().find((line) => line.url);
  const routes = () =>
    logs()
      .filter(({ stack }) => /watched\.mjs/.test(stack))
      .map(({ route }) => route);
  const call = async (path, init) => {
    await (await fetch(url + path, init)).text();
    await sleep(100);
  };
  for (const path of ['/sync/1', '/native', '/async', '/mono', '/stream', '/bystander']) await call(path);
  await call('/body', { method: 'POST', body: 'text' });
  await until(() => routes().length === 7);
  assert.deepEqual(routes(), [
    'GET /sync/{id}',
    'GET /native',
    'GET /async',
    'GET /mono',
    'GET /stream',
    undefined,
    'POST /body',
  ]);

  for (let count = 0; count < 7; count++) await call('/sync/2');
  const counts = [
    ...(await (await fetch(`${url}/metrics`)).text()).matchAll(
      /^nodejs_eventloop_stalls_total\{route="(.*)"\} (\d+)/gm,
    ),
  ];
  assert.ok(counts.some(([, route]) => route === '/sync/{id}'));
  assert.ok(counts.reduce((sum, [, , count]) => sum + Number(count), 0) >= 14);
  assert.ok(routes().length < 14);
});

test('loading a slow module outside a request is no stall', async (t) => {
  const { logs, exited } = launch(t, ['test/support/programs/slow-loading.mjs'], {}, { keepsStalls: true });
  assert.equal(await exited, 0);
  const stacks = logs().map(({ stack }) => stack);
  assert.match(stacks.join(), /at afterLoading/);
  assert.doesNotMatch(stacks.join(), /slow-module/);
});
