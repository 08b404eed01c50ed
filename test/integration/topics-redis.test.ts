import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { createClient } from '@redis/client';
import { compression, redisRateLimitStore } from '../../src/lib/filters/index.ts';
import { Flux, GET, route, ServerResponse } from '../../src/lib/index.ts';
import { redisStore } from '../../src/lib/session/index.ts';
import { redisTopics, topics } from '../../src/lib/topics/index.ts';
import { assertQuietTopicsHoldNothing } from '../lib/topics/held-memory.ts';
import { listenTo, upTo } from '../lib/topics/suite.ts';
import { codeBlocks } from '../support/docs.ts';
import { freePort, openPage, scratchFolder } from '../support/programs.ts';
import { startRedis } from '../support/redis.ts';
import { handling, listen, onEachEngine, streaming } from '../support/server.ts';
import { linkTo } from '../support/slow-link.ts';
import { head } from '../support/socket.ts';
import { sleep, until } from '../support/wait.ts';
import { open } from '../support/web-socket.ts';

const EVENTS = 'text/event-stream';
const UPGRADE = [
  'Connection: Upgrade',
  'Upgrade: websocket',
  'Sec-WebSocket-Version: 13',
  `Sec-WebSocket-Key: ${'A'.repeat(22)}==`,
];

function replica(t, url, { ttl = undefined, ...options } = {}) {
  const made = topics({ ...options, store: redisTopics(url, { prefix: 'shop:', ttl }) });
  t.after(() => made.close());
  return made;
}

async function command(url, ...words) {
  const client = await createClient({ url }).connect();
  return client.sendCommand(words).finally(() => client.destroy());
}

const succeeds = (promise) =>
  promise.then(
    () => true,
    () => false,
  );
const hears = (heard, expected) =>
  succeeds(until(() => heard.events.length >= expected.length || heard.error, '', 5000)).then(() =>
    assert.deepEqual([heard.data(), heard.error], [expected, undefined]),
  );

/** The ways in which a handler may hand its subscription over. */
const SHAPES = {
  plain: (events) => events,
  startWith: (events) => events.startWith('hello'),
  merged: (events) => Flux.merge(Flux.just('hello'), events),
  async *generator(events) {
    for await (const event of events) yield event;
  },
};

function feeds(rooms, filters = []) {
  const feed = ({ query, headers }) => {
    const source = () => SHAPES[query](rooms.subscribe(query));
    return headers.has('upgrade') ? ServerResponse.webSocket(source) : streaming(source(), EVENTS);
  };
  return handling(feed, { filters });
}

/** Each resolves when the response has begun, with a function that gives the text so far. */
const CLIENTS = {
  async events(server, path) {
    const { body } = await server.fetch(path);
    let text = '';
    const write = (chunk) => {
      text += Buffer.from(chunk);
    };
    body.pipeTo(new WritableStream({ write })).catch(() => {});
    return () => text;
  },
  async socket(server, path) {
    const { messages } = await open(server, path);
    return () => messages.join();
  },
};

onEachEngine('a response begins only when its subscription is in force', async (start, t) => {
  const redis = await startRedis(t);
  const link = await linkTo(t, redis.port);
  const [writer, reader] = [replica(t, redis.url), replica(t, link.url)];
  const servers = { plain: await start(feeds(reader)), compressed: await start(feeds(reader, [compression()])) };
  link.hold(/subscribe/i);
  const early = [];
  let isHeld = true;
  const opening = Object.entries(servers).flatMap(([kind, server]) =>
    Object.keys(SHAPES).flatMap((shape) =>
      Object.entries(CLIENTS).map(async ([client, connect]) => {
        const text = await connect(server, `/?${shape}`);
        const name = `<${kind} ${shape} ${client}>`;
        if (isHeld) early.push(name);
        await writer.publish(shape, name);
        return () => text().includes(name);
      }),
    ),
  );
  await until(() => reader.stats().subscribers === opening.length);
  await sleep(100);
  isHeld = false;
  link.release();
  const clients = await Promise.all(opening);
  assert.deepEqual(early, []);
  await until(() => clients.every((hasItsMessage) => hasItsMessage()));
});

onEachEngine('while Redis is down, an event stream gets 503 and a WebSocket 1013', async (start, t) => {
  const server = await start(feeds(replica(t, `redis://127.0.0.1:${await freePort()}`), [compression()]));
  const got = {};
  for (const shape of Object.keys(SHAPES))
    got[shape] = [(await server.fetch(`/?${shape}`)).status, (await (await open(server, `/?${shape}`)).closed)[0]];
  assert.deepEqual(got, Object.fromEntries(Object.keys(SHAPES).map((shape) => [shape, [503, 1013]])));
});

onEachEngine('a client that leaves while its response waits leaves no subscription', async (start, t) => {
  const redis = await startRedis(t);
  const link = await linkTo(t, redis.port);
  const rooms = replica(t, link.url);
  const server = await start(feeds(rooms));
  link.hold(/subscribe/i);
  // A generator that waits cannot be cancelled.
  for (const shape of ['plain', 'startWith', 'merged'])
    for (const headers of [[], UPGRADE]) {
      const raw = await server.connect(head(`GET /?${shape}`, ...headers));
      await until(() => rooms.stats().subscribers === 1);
      raw.socket.destroy();
      await until(() => rooms.stats().subscribers === 0);
    }
  link.release();
  await until(async () => (await command(redis.url, 'PUBSUB', 'CHANNELS')).length === 0);
  assert.deepEqual(server.logs, []);
});

test('after a restart from an older snapshot, subscribers and clients that resume get a reset', async (t) => {
  const options = { args: ['--dir', scratchFolder()], signal: 'SIGKILL' };
  const redis = await startRedis(t, options);
  const rooms = replica(t, redis.url);
  const heard = listenTo(rooms.subscribe('a'));
  await rooms.publish('a', 1);
  await command(redis.url, 'SAVE');
  await rooms.publish('a', 2);
  await hears(heard, [1, 2]);
  await redis.stop();
  await startRedis(t, { ...options, port: redis.port });
  await until(() => succeeds(command(redis.url, 'GET', 'loaded')));
  assert.equal(await command(redis.url, 'EXISTS', 'shop:a'), 1);
  const other = replica(t, redis.url);
  await other.publish('a', 3);
  const resumed = listenTo(other.subscribe('a', { after: heard.events[0].id }));
  await hears(resumed, ['reset']);
  await hears(heard, [1, 2, 'reset']);
  await other.publish('a', 4);
  await hears(resumed, ['reset', 4]);
  await hears(heard, [1, 2, 'reset', 4]);
});

for (const [name, servesStale] of [
  ['still answers', 'yes'],
  ['says MASTERDOWN', 'no'],
])
  test(`topics, sessions and rate limits leave an old primary that ${name}`, async (t) => {
    const old = await startRedis(t, {
      args: ['--replica-serve-stale-data', servesStale, '--repl-diskless-sync-delay', '0'],
    });
    const next = await startRedis(t, {
      args: ['--dir', scratchFolder(), '--replicaof', '127.0.0.1', String(old.port)],
    });
    const link = await linkTo(t, old.port);
    const [writer, reader] = [replica(t, link.url), replica(t, link.url)];
    const sessions = redisStore(link.url, { prefix: 'session:' });
    const counts = redisRateLimitStore(link.url, { prefix: 'rate:', timeout: 2000 });
    t.after(() => Promise.all([sessions.close(), counts.close()]));
    const heard = listenTo(reader.subscribe('a'));
    await reader.publish('a', 1);
    await writer.publish('a', 2);
    await sessions.write('ann', 'before', 60_000, undefined);
    await counts.hit('ann', 60_000);
    await hears(heard, [1, 2]);
    await until(() => command(next.url, 'GET', 'rate:ann').catch(() => false));

    await command(next.url, 'REPLICAOF', 'NO', 'ONE');
    await command(next.url, 'SET', 'session:ann', 'after');
    link.port = next.port;
    await command(old.url, 'REPLICAOF', '127.0.0.1', String(await freePort()));

    await hears(heard, [1, 2, 'reset']);
    const [, record, { count }] = await Promise.all([
      until(() => succeeds(writer.publish('a', 3))),
      until(() => sessions.read('ann').catch(() => false)),
      until(() => counts.hit('ann', 60_000).catch(() => false)),
    ]);
    assert.deepEqual([record, count], ['after', 2]);
    await hears(heard, [1, 2, 'reset', 3]);
  });

test('a connected subscriber gets the next message after a short ttl, and after an eviction', async (t) => {
  const { url } = await startRedis(t, { args: ['--maxmemory-policy', 'volatile-lru'] });
  const [writer, reader] = [replica(t, url, { ttl: 20 }), replica(t, url, { ttl: 20 })];
  const heard = listenTo(reader.subscribe('a'));
  await reader.publish('a', 1);
  await writer.publish('unheard', 1);
  await until(async () => (await command(url, 'EXISTS', 'shop:unheard')) === 0);
  await writer.publish('a', 2);
  await command(url, 'CONFIG', 'SET', 'maxmemory', '1');
  await until(async () => (await command(url, 'EXISTS', 'shop:a')) === 0);
  await command(url, 'CONFIG', 'SET', 'maxmemory', '0');
  await writer.publish('a', 3);
  await hears(heard, [1, 2, 3]);
  await hears(listenTo(writer.subscribe('a', { after: heard.events[0].id })), ['reset']);
});

test('a client that resumes with a trimmed id on a replica that lags gets no repeat', async (t) => {
  const redis = await startRedis(t);
  const link = await linkTo(t, redis.port);
  const [writer, lagging] = [replica(t, redis.url, { history: 2 }), replica(t, link.url, { history: 2 })];
  const [near, far] = [listenTo(writer.subscribe('a')), listenTo(lagging.subscribe('a'))];
  await writer.publish('a', 'start');
  await lagging.publish('b', 0);
  await until(async () => (await command(redis.url, 'PUBSUB', 'NUMSUB', 'shop:a@0')).flat()[1] === 2);
  await lagging.publish('a', 0);
  await until(() => far.data().includes(0));
  link.hold(/subscribe/i);
  for (const number of upTo(8, 1)) await writer.publish('a', number);
  await until(() => near.data().includes(7));
  const resumed = listenTo(lagging.subscribe('a', { after: near.events.find(({ data }) => data === 3).id }));
  await hears(resumed, ['reset']);
  assert.equal(far.data().at(-1), 0);
  link.release();
  await writer.publish('a', 8);
  await hears(resumed, ['reset', 8]);
});

async function withAcl(t, change = (line) => line) {
  const redis = await startRedis(t);
  const [line] = /ACL SETUSER[^`]+/.exec(readFileSync(new URL('../../docs/topics.md', import.meta.url), 'utf8'));
  await command(redis.url, ...change(line).split(' '));
  const warnings = t.mock.method(process, 'emitWarning', () => {});
  const rooms = replica(t, `redis://shop:PASSWORD@127.0.0.1:${redis.port}/2`);
  return { url: `${redis.url}/2`, rooms, warned: () => warnings.mock.calls.map((call) => call.arguments[1].code) };
}

for (const [name, removed, warnings] of [
  ['the ACL of the manual is enough', '', []],
  ['an ACL without INFO works, with a warning', ' +info', ['SLUICE_REDIS_WITHOUT_INFO']],
])
  test(name, async (t) => {
    const { rooms, warned } = await withAcl(t, (line) => line.replace(removed, ''));
    const heard = listenTo(rooms.subscribe('a'));
    await rooms.publish('a', 1);
    await rooms.publish('a', 2);
    await hears(heard, [1, 2]);
    await hears(listenTo(rooms.subscribe('a', { after: heard.events[0].id })), [2]);
    assert.deepEqual(warned(), warnings);
  });

test('an ACL without channels stores nothing, and the error names the cause', async (t) => {
  const { rooms, url } = await withAcl(t, (line) => line.replace('&shop:*', 'resetchannels'));
  const namesChannels = ({ status, cause }) => status === 503 && /channel/.test(cause.message);
  await assert.rejects(rooms.publish('a', 1), namesChannels);
  await assert.rejects(async () => await rooms.subscribe('a').next(), namesChannels);
  assert.equal(await command(url, 'DBSIZE'), 0);
});

test('a history of version 0.1 resumes, and goes on with new messages', async (t) => {
  const { url } = await startRedis(t);
  await command(url, 'XADD', 'shop:a', '1-0', 'p', '', 'd', '1');
  await command(url, 'XADD', 'shop:a', '2-0', 'p', '1-0', 'd', '"e"');
  await command(url, 'XADD', 'shop:a', '3-0', 'p', '2-0', 'd', '"1970-01-01T00:00:00.000Z"\n{"is":"Date"}');
  const rooms = replica(t, url);
  const heard = listenTo(rooms.subscribe('a', { after: '1-0' }));
  await rooms.publish('a', 4);
  await hears(heard, ['e', new Date(0), 4]);
  await hears(listenTo(replica(t, url).subscribe('a', { after: '2-0' })), [new Date(0), 4]);
});

test('a quiet topic holds no message', async (t) =>
  assertQuietTopicsHoldNothing(t, replica(t, (await startRedis(t)).url), 'uws'));

test("the manual's code for a browser connects again after a 503, and loads the state again", async (t) => {
  const rooms = topics();
  let connections = 0;
  const feed = () =>
    ++connections === 1 ? ServerResponse.status(503).build() : streaming(rooms.subscribe('a'), EVENTS);
  const server = await listen(
    t,
    route(GET('/feed'), feed).andRoute(GET('/'), () => ServerResponse.ok().contentType('text/html').bodyValue('')),
  );
  const page = await openPage(t);
  await page.goto(server.url);
  const { code } = codeBlocks('docs/topics.md').find(({ code }) => code.includes('new EventSource'));
  await page.addScriptTag({
    content: `Math.random = () => 0; ${code}
      follow('/feed', (data) => document.body.append(data), () => document.body.append('loaded '));`,
  });
  await page.getByText('loaded').waitFor({ timeout: 10_000 });
  await rooms.publish('a', 'news');
  await page.getByText('news').waitFor({ timeout: 10_000 });
  assert.deepEqual([await page.textContent('body'), connections], ['loaded news', 2]);
});
