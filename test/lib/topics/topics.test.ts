import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { Flux, GET, Mono, route, ServerResponse } from '../../../src/lib/index.ts';
import { metrics } from '../../../src/lib/telemetry/index.ts';
import { topics } from '../../../src/lib/topics/index.ts';
import { bind, handling, onEachEngine, streaming } from '../../support/server.ts';
import { until } from '../../support/wait.ts';
import { open } from '../../support/web-socket.ts';
import { listenTo, topicsSuite, upTo } from './suite.ts';

test('in memory', (t) => topicsSuite(t, (options) => Array(2).fill(topics(options))));

onEachEngine(
  'a burst reaches each healthy socket and stream, and a stalled socket is closed with 1013',
  async (start) => {
    const rooms = topics();
    const socket = () => ServerResponse.webSocket(() => rooms.subscribe('a'));
    const server = await start(
      route(GET('/ws'), socket).andRoute(GET('/'), () =>
        streaming(rooms.subscribe('a').take(10_000), 'text/event-stream'),
      ),
    );
    const [healthy, stalled, events] = [
      await open(server, '/ws'),
      await open(server, '/ws'),
      (await server.fetch()).text(),
    ];
    stalled.socket.pause();
    await Promise.all(upTo(10_000).map((n) => rooms.publish('a', { n })));
    assert.deepEqual(
      [...(await events).matchAll(/^id:\S+\ndata:\{"n":(\d+)\}$/gm)].map(([, n]) => Number(n)),
      upTo(10_000),
    );
    let large = 0;
    for (; rooms.stats().cut === 0; large++) await rooms.publish('a', 'é'.repeat(10_000));
    await until(() => healthy.messages.length === 10_000 + large);
    assert.deepEqual(healthy.messages, [
      ...upTo(10_000).map((n) => `{"n":${n}}`),
      ...Array(large).fill('é'.repeat(10_000)),
    ]);
    stalled.socket.resume();
    assert.deepEqual([await stalled.closed, server.logs], [[1013, 'Too far behind'], []]);
    await bind(metrics({ topics: { rooms } }).routes)
      .get()
      .uri('/metrics')
      .exchange()
      .expectText(/^topic_subscribers_cut_total\{topics="rooms"\} 1$/m);
  },
);

test('a reset has a data line for browsers, and a message of its own on a WebSocket', async () => {
  const reset = topics().subscribe('a', { after: '1-1' }).take(1);
  await bind(handling(() => streaming(reset, 'text/event-stream')))
    .get()
    .exchange()
    .expectText(/id:\S+\nevent:reset\ndata:\n\n$/);
  const socket = await bind(handling(() => ServerResponse.webSocket(() => reset)))
    .get()
    .webSocket();
  assert.deepEqual(await socket.receiveJson(), { event: 'reset' });
});

test("a subscriber keeps its own AsyncLocalStorage, and never sees the publisher's", async () => {
  const [user, rooms] = [new AsyncLocalStorage(), topics()];
  const heard = user.run('reader', () => listenTo(rooms.subscribe('a').map(() => ({ data: user.getStore() }))));
  await user.run('writer', () => rooms.publish('a', 1));
  await until(() => heard.events.length === 1);
  assert.deepEqual(heard.data(), ['reader']);
});

test('slow subscribers of many topics share one bound', async () => {
  const rooms = topics({ maxBehindBytes: 10_000 });
  for (const name of upTo(100)) listenTo(rooms.subscribe(String(name)), 1);
  for (const name of [...upTo(100), ...upTo(100)]) await rooms.publish(String(name), 'x'.repeat(5000));
  await until(() => rooms.stats().cut > 0 && rooms.stats().subscribers <= 16);
  await assert.rejects(rooms.publish('a', 'x'.repeat(2 ** 20)), { status: 413 });
});

test('half a million topic names, and large histories, fit a small heap', () => {
  const program = `
    import { topics } from 'sluice/topics';
    const rooms = topics({ history: 1000, historyBytes: 4e6 });
    for (let name = 0; name < 500_000; name++) {
      rooms.subscribe('read ' + name).subscribe().dispose();
      await rooms.publish('written ' + name, name % 500 === 0 ? String(name).padEnd(100_000) : name);
    }
    console.log(rooms.stats().subscribers);`;
  assert.equal(
    execFileSync(process.execPath, ['--max-old-space-size=32', '--input-type=module', '-e', program], {
      encoding: 'utf8',
    }),
    '0\n',
  );
});

onEachEngine("shutdown waits for a stream's and a socket's clean-up, within its timeout", async (start) => {
  for (const [millis, timeout, expected] of [
    [700, 5000, 2],
    [1500, 100, 0],
  ]) {
    const released = [];
    const held = Flux.usingWhen(
      Mono.just(1),
      () => Flux.never(),
      () => Mono.delay(millis).doOnNext(() => released.push(1)),
    );
    const server = await start(
      route(GET('/ws'), () => ServerResponse.webSocket(() => held)).andRoute(GET('/'), () =>
        streaming(held, 'text/event-stream'),
      ),
    );
    await Promise.all([open(server, '/ws'), server.fetch()]);
    await server.close({ timeout });
    assert.equal(released.length, expected);
  }
});

test('an extended Set, Map or Date arrives as its JSON', async () => {
  const rooms = topics();
  const heard = listenTo(rooms.subscribe('a'));
  class Day extends Date {
    toJSON() {
      return '24/12/2026';
    }
  }
  const limited = [new Set(['a']), new Map([['a', 1]])].map((each) => Object.assign(each, { max: 3 }));
  for (const message of [...limited, new Day()]) await rooms.publish('a', message);
  await until(() => heard.events.length === 3);
  assert.deepEqual(heard.data(), [['a'], { a: 1 }, '24/12/2026']);
});

test('a message of any length reaches a WebSocket as the same text', async () => {
  const rooms = topics();
  const socket = await bind(handling(() => ServerResponse.webSocket(() => rooms.subscribe('a'))))
    .get()
    .webSocket();
  const texts = [1, 1000, 1].map((count) => '\ufeffé😀'.repeat(count));
  await Promise.all(texts.map((text) => rooms.publish('a', text)));
  for (const text of texts) assert.equal(await socket.receive(), text);
  await rooms.close();
});
