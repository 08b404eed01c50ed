import assert from 'node:assert/strict';
import { test } from 'node:test';
import { toFetchHandler } from '../../../src/lib/fetch/index.ts';
import { forwardedHeaders, rateLimit, requestLog, shedLoad } from '../../../src/lib/filters/index.ts';
import { memoryCounter } from '../../../src/lib/filters/overload/rate-store.ts';
import { TurnLimit } from '../../../src/lib/filters/overload/turn-limit.ts';
import { all, Flux, GET, Mono, POST, route, toHttpHandler } from '../../../src/lib/index.ts';
import { healthRoutes, isProbe } from '../../../src/lib/service/index.ts';
import { metrics } from '../../../src/lib/telemetry/index.ts';
import { bind, listen, ok, onEachEngine, streaming } from '../../support/server.ts';
import { head } from '../../support/socket.ts';
import { sleep, until } from '../../support/wait.ts';

const many = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));

/** A thread on which a request costs 4 ms and a refusal 0.05, and whose turns take all that has come meanwhile. */
function simulateThread(arrivals) {
  const turns = new TurnLimit();
  const waits = [];
  let [now, idle, next] = [0, 0, 0];
  while (next < arrivals.length) {
    idle += Math.max(0, arrivals[next] - now);
    now = Math.max(now, arrivals[next]);
    turns.beginTurn(now, idle);
    for (const begin = now; arrivals[next] <= begin; next++) {
      const hasRoom = turns.hasRoom(now);
      now += hasRoom ? 4 : 0.05;
      if (!hasRoom) continue;
      turns.count();
      waits[next] = now - arrivals[next];
    }
  }
  return waits;
}

const evenly = (rate, seconds, from = 0) =>
  Array.from({ length: rate * seconds }, (_, at) => from + (at * 1000) / rate);

test('a thread under more than its capacity keeps it, with short waits, and recovers', () => {
  // The onset of a tenfold load is taken for a burst, so its first two seconds are left out.
  for (const [rate, from] of [
    [300, 0],
    [750, 0],
    [2500, 2],
  ]) {
    const waits = simulateThread([...evenly(rate, 30), ...evenly(125, 5, 30_000)]);
    const flood = waits
      .slice(rate * from, rate * 30)
      .flat()
      .sort((a, b) => a - b);
    assert.ok(flood.length > 0.85 * 250 * (30 - from), `${flood.length} answers`);
    assert.ok(flood[Math.floor(flood.length * 0.99)] < 150, `p99 at ${rate}`);
    assert.equal(waits.slice(-3 * 125).flat().length, 3 * 125);
  }
});

test('bursts of 400 ms of work pass, over a steady load', () => {
  const bursts = evenly(0.5, 20).flatMap((at) => Array(100).fill(at));
  const arrivals = [...bursts, ...evenly(75, 20)].sort((a, b) => a - b);
  assert.equal(simulateThread(arrivals).flat().length, arrivals.length);
});

for (const place of ['app', 'router']) {
  onEachEngine(`shedLoad on the ${place} refuses a stuck route before its body, and no other`, async (start) => {
    const monitor = metrics();
    const stuck = [];
    let isStuck = false;
    const work = async () => ok(isStuck ? await new Promise((resolve) => stuck.push(resolve)) : 'quick');
    const routes = route(POST('/work'), work)
      .andRoute(GET('/other'), () => ok('other'))
      .and(healthRoutes())
      .and(monitor.routes);
    const [own, shared] = place === 'app' ? [[], [shedLoad()]] : [[shedLoad()], []];
    const server = await start(
      toHttpHandler(routes.filter(...own), { filters: [monitor.filter, requestLog({ skip: isProbe }), ...shared] }),
    );
    const call = async () => {
      const response = await server.fetch('/work', { method: 'POST' });
      await response.text();
      return response.status;
    };
    for (let count = 0; count < 20; count++) await call();

    isStuck = true;
    const calls = [];
    const send = async (count) => {
      const total = stuck.length + count;
      calls.push(many(count, call));
      await until(() => stuck.length === total);
    };
    await send(30);
    await sleep(500);
    for (const answer of stuck.splice(0, 14)) answer('late');
    await send(14);

    const raw = await server.connect(head('POST /work', 'Content-Length: 1000'));
    await until(() => /SLUICE_OVERLOADED/.test(raw.text()) || stuck.length > 30);
    // Plain sockets, since the time that `fetch` takes in this process would count as a long turn of the server's.
    const [sockets, before] = [await many(20, () => server.connect()), stuck.length];
    await sleep(20);
    for (const socket of sockets) socket.write(head('POST /work', 'Content-Length: 0'));
    const refused = () => sockets.filter((socket) => socket.text().startsWith('HTTP/1.1 503')).length;
    await until(() => refused() + stuck.length - before === 20);
    // After a pause, one request is let through to look.
    assert.ok(refused() >= 18);
    assert.match(raw.text(), /^HTTP\/1.1 503 .*retry-after: 1\r\n.*SLUICE_OVERLOADED/is);
    for (const path of ['/other', '/health']) assert.equal((await server.fetch(path)).status, 200);
    assert.match(
      await (await server.fetch('/metrics')).text(),
      /^http_requests_refused_total\{route="\/work",reason="overload"\} (19|2\d)$/m,
    );
    await until(() => server.logs.some(({ count }) => count >= 17));
    assert.ok(server.logs.filter(({ status }) => status === 503).length <= 2);

    isStuck = false;
    for (const answer of stuck) answer('late');
    await Promise.all(calls);
    for (let count = 0; count < 20; count++) assert.equal(await call(), 200);
  });
}

for (const [name, type, isEnded, isRefused] of [
  ['event streams', 'text/event-stream', true, false],
  ['streams that never end', 'application/x-ndjson', false, false],
  ['lists', 'application/x-ndjson', true, true],
]) {
  test(`a growing wait for the first element of ${name} is ${isRefused ? '' : 'no '}overload`, async (t) => {
    const sinks = [];
    const feed = () =>
      streaming(
        Flux.create((sink) => void sinks.push(sink)),
        type,
      );
    const server = await listen(t, toHttpHandler(route(all(), feed), { filters: [shedLoad()] }));
    const statuses = new Set();
    let [called, refused] = [0, 0];
    const call = async () => {
      const { status, body } = await server.fetch();
      statuses.add(status);
      refused += Number(status === 503);
      await (isEnded ? new Response(body).text() : body.cancel());
    };
    const calls = [];
    let answered = 0;
    for (const [count, wait, answers] of [...Array(15).fill([1, 0, 1]), [30, 500, 15], [60, 0, 90]]) {
      calls.push(many(count, call));
      called += count;
      await until(() => sinks.length + refused === called);
      await sleep(wait);
      for (const sink of sinks.slice(answered, answered + answers)) {
        sink.next(1);
        if (isEnded) sink.complete();
      }
      answered += answers;
      await sleep(50);
    }
    await Promise.all(calls);
    assert.deepEqual([...statuses].sort(), isRefused ? [200, 503] : [200]);
  });
}

const limited = (options, ...before) =>
  bind(
    route(all(), () => ok('in')),
    { filters: [...before, rateLimit(options)] },
  );

test('rateLimit answers 429 beyond the limit, says how things stand, and starts afresh after the window', async () => {
  const client = limited({ limit: 2, window: 1000 });
  const call = () => client.get().exchange();
  await call()
    .expectStatus(200)
    .expectHeader('ratelimit', '"default";r=1;t=1')
    .expectHeader('ratelimit-policy', '"default";q=2;w=1');
  await call().expectStatus(200).expectHeader('ratelimit', '"default";r=0;t=1');
  await call()
    .expectStatus(429)
    .expectHeader('retry-after', '1')
    .expectHeader('ratelimit', '"default";r=0;t=1')
    .expectJsonLike({ code: 'SLUICE_RATE_LIMITED' });
  await sleep(1050);
  await call().expectStatus(200);
  assert.deepEqual(client.logs, []);
});

test('rateLimit knows a client by its forwarded address, and IPv6 by the /64', async () => {
  const client = limited({ limit: 1 }, forwardedHeaders({ proxies: ['127.0.0.1'] }));
  for (const [address, status] of [
    ['203.0.113.1', 200],
    ['203.0.113.2', 200],
    ['::ffff:203.0.113.1', 429],
    ['2001:db8::1', 200],
    ['2001:DB8:0:0:ffff:1:2:3', 429],
    ['2001:db8:0:1::1', 200],
    ['2001:db8::1:0:0:0:9', 429],
  ])
    await client.get().header('x-forwarded-for', address).exchange().expectStatus(status);
});

test('rateLimit takes a key, falls back to the address, and can skip', async () => {
  const client = limited({ limit: 1, key: (request) => request.queryParam('key'), skip: isProbe });
  const statuses = [
    ['/?key=a', 200],
    ['/?key=b', 200],
    ['/?key=a', 429],
    ['/', 200],
    ['/?key=', 429],
    ['/?key=127.0.0.1', 200],
    ['/health', 200],
  ];
  for (const [uri, status] of statuses) await client.get().uri(uri).exchange().expectStatus(status);
  for (const bad of [undefined, { limit: 0 }, { limit: 1, window: 0.5 }, { limit: 1, name: 'a"b' }])
    assert.throws(() => rateLimit(bad), { code: 'SLUICE_INVALID_ARGUMENT' });
});

test('the memory store forgets quiet keys at its bound, and never one that keeps coming', () => {
  const count = memoryCounter(60_000, 10);
  count('quiet', 0);
  for (let index = 1; index <= 1000; index++) {
    count(`other ${index}`, index);
    assert.equal(count('busy', index).count, index);
  }
  assert.deepEqual(
    [count('quiet', 1001), count('busy', 60_001)],
    [
      { count: 1, resetsIn: 60_000 },
      { count: 1, resetsIn: 60_000 },
    ],
  );
});

onEachEngine("a router's timeout cancels, aborts and answers 503, and the innermost wins", async (start) => {
  const seen = [];
  const monitor = metrics();
  const hang = (request) => Mono.never().doOnCancel(() => seen.push(request.signal.reason.code));
  const slow = () => Mono.delay(150).map(() => ok('slow'));
  const routes = route(GET('/short'), hang)
    .timeout(20)
    .and(route(GET('/long'), slow).timeout(60_000))
    .and(route(GET('/free'), slow).timeout(Infinity))
    .andRoute(GET('/stream'), () => streaming(Flux.just(1).concatWith(Mono.delay(150))))
    .andRoute(GET('/outer'), hang)
    .timeout(40)
    .andRoute(GET('/app'), hang)
    .and(monitor.routes);
  const waiting = async (request, next) => next(await Promise.resolve(request));
  for (const filters of [[monitor.filter], [waiting]]) {
    const server = await start(toHttpHandler(routes, { filters, timeout: 60 }));
    for (const [path, millis] of [
      ['/short', 20],
      ['/outer', 40],
      ['/app', 60],
    ]) {
      const { status, code, detail } = await (await server.fetch(path)).json();
      assert.deepEqual(
        [status, code, detail, seen.pop()],
        [503, 'SLUICE_DEADLINE', `The request was not answered within ${millis} ms`, 'SLUICE_DEADLINE'],
      );
    }
    for (const [path, text] of [
      ['/long', 'slow'],
      ['/free', 'slow'],
      ['/stream', '[1,0]'],
    ])
      assert.equal(await (await server.fetch(path)).text(), text);
    assert.match(
      await (await server.fetch('/metrics')).text(),
      /refused_total\{route="\/short",reason="timeout"\} 1$/m,
    );
  }
  assert.throws(() => routes.timeout(0), { code: 'SLUICE_INVALID_ARGUMENT' });
});

test('rateLimit fails a request that has neither an address nor a key, and names the cause', async () => {
  const errors = [];
  const logger = { ...console, error: ({ err }) => errors.push(err.message) };
  const statusWith = async (key, remoteAddress = undefined) => {
    const routes = route(all(), () => ok('in')).filter(rateLimit({ limit: 1, key }));
    return (await toFetchHandler(toHttpHandler(routes), { logger, remoteAddress })(new Request('http://test/'))).status;
  };
  assert.deepEqual([await statusWith(() => 'ann'), await statusWith(undefined, () => '192.0.2.1')], [200, 200]);
  for (const [key, address] of [[], [() => undefined], [undefined, () => '']]) {
    assert.equal(await statusWith(key, address), 500);
    assert.match(errors.pop(), /no address and no key.*remoteAddress/);
  }
});
