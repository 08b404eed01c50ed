import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { EventEmitter } from 'node:events';
import { Readable } from 'node:stream';
import { test } from 'node:test';
import * as v from 'valibot';
import { WebClient } from '../../../src/lib/client/index.ts';
import { endpoint } from '../../../src/lib/contract/index.ts';
import { compression, requestLog } from '../../../src/lib/filters/index.ts';
import { Context, Flux, GET, Mono, POST, route, ServerResponse, toHttpHandler } from '../../../src/lib/index.ts';
import { Sinks } from '../../../src/lib/reactive/index.ts';
import { jsonLogger } from '../../../src/lib/service/index.ts';
import { droppedErrors, turn } from '../../support/probe.ts';
import { bind, handling, ok, onEachEngine, streaming } from '../../support/server.ts';
import { head } from '../../support/socket.ts';
import { upstream } from '../../support/upstream.ts';
import { sleep, until } from '../../support/wait.ts';

const user = Context.key('user');
/** Stands for a library such as OpenTelemetry or Sentry, of which Sluice knows nothing. */
const library = new AsyncLocalStorage();
const readUser = Mono.deferContextual((context) => Mono.just(context.get(user) ?? 'nobody'));
const whoNow = () => `${Context.current().get(user) ?? 'nobody'} ${library.getStore() ?? 'nobody'}`;

const signIn = (request, next) => {
  const name = request.headers.get('x-user');
  if (name === undefined) return next(request);
  return library.run(name, async () => await next(request).contextWrite(Context.of(user, name)).contextCapture());
};
const as = (name, init = {}) => ({ ...init, headers: { ...init.headers, ...(name && { 'x-user': name }) } });
const twice = (name) => `${name ?? 'nobody'} ${name ?? 'nobody'}`;

onEachEngine("nothing that is shared brings one request's values to another", async (start, t) => {
  const { url, connections } = await upstream(t, (request, response) =>
    request.resume().on('end', () => response.end('1')),
  );
  const client = WebClient.create(url, { connections: 1 });
  t.after(() => client.close());
  const [emitter, sink, jobs] = [new EventEmitter().setMaxListeners(0), Sinks.multicast(), []];
  // Its callbacks have the values of the request that began it.
  const timers = [];
  t.after(() => clearInterval(timers[0]));
  const tick = () => [emitter.emit('tick'), sink.tryEmitNext(1), jobs.splice(0).map((job) => job())];
  const uploaded = [];
  const WAYS = {
    pool: (rest) => client.get().retrieve().bodyToText().flatMap(rest),
    upload: (rest) =>
      client
        .post()
        .rawBody(Flux.range(0, 2).map(() => Buffer.alloc(uploaded.push(whoNow()))))
        .retrieve()
        .bodyToText()
        .flatMap(rest),
    emitter: (rest) => Mono.create((one) => void emitter.once('tick', () => one.success(1))).flatMap(rest),
    stream: (rest) => Mono.from(Flux.create((many) => void emitter.once('tick', () => many.next(1)))).flatMap(rest),
    sink: (rest) => sink.asFlux().next().flatMap(rest),
  };
  const waiting = (request, next) => {
    timers[0] ??= setInterval(tick, 2);
    const rest = () => next(request).contextCapture();
    if (request.path !== '/callback') return WAYS[request.path.slice(1)](rest);
    return new Promise((resolve, reject) => jobs.push(() => rest().subscribe(resolve, reject)));
  };
  const server = await start(handling(() => ok(whoNow()), { filters: [signIn, waiting] }));
  for (const name of ['ada', undefined, 'bob']) {
    for (const way of Object.keys(WAYS))
      assert.equal(await (await server.fetch(`/${way}`, as(name))).text(), twice(name), way);
    assert.deepEqual(uploaded.splice(0), [twice(name), twice(name)]);
    assert.equal(await (await server.fetch('/callback', as(name))).text(), twice(name));
  }
  assert.equal(connections(), 1);
});

onEachEngine('a request has its own values in every place where its code runs', async (start) => {
  const seen = [];
  const note = (where) => void seen.push(`${where}: ${whoNow()}`);
  const noting = (where) => (value) => note(where) ?? value;
  const checked = endpoint(POST('/contract'), {
    body: v.pipe(v.unknown(), v.transform(noting('schema'))),
    responses: { 200: v.unknown() },
  });
  const routes = route(checked, (_, { body }) => ok(noting('handler')(body)))
    .andRoute(POST('/mono'), (request) => request.bodyToMono().map(noting('mono')).map(ok))
    .andRoute(POST('/flux'), (request) => request.bodyToFlux().map(noting('flux')).collectList().map(ok))
    .andRoute(POST('/hang'), (request) => {
      request.signal.addEventListener('abort', () => note('abort'));
      request.onFinished(() => note('finished'));
      return Mono.never().doOnCancel(() => note('cancel'));
    });
  const server = await start(toHttpHandler(routes, { filters: [signIn] }));
  for (const name of ['ada', 'bob', undefined]) {
    const lines = ['Content-Type: application/json', 'Content-Length: 3', ...(name ? [`X-User: ${name}`] : [])];
    for (const path of ['/contract', '/mono', '/flux', '/hang']) {
      const raw = await server.connect(head(`POST ${path}`, ...lines));
      raw.write(await sleep(10, '[1]'));
      await (path === '/hang' ? sleep(10) : raw.responses());
      raw.socket.destroy();
    }
    await until(() => seen.length === 7);
    const places = ['abort', 'cancel', 'finished', 'flux', 'handler', 'mono', 'schema'];
    assert.deepEqual(
      seen.splice(0).sort(),
      places.map((where) => `${where}: ${twice(name)}`),
    );
  }
});

onEachEngine('a value that one request enters without a callback does not reach the next', async (start) => {
  const enter = (request) => {
    const before = library.getStore();
    library.enterWith(request.path);
    return ok(before ?? 'nothing');
  };
  const raw = await (await start(handling(enter))).connect(head('GET /a') + head('GET /b'));
  assert.deepEqual(
    (await raw.responses(2)).map(({ text }) => text()),
    ['nothing', 'nothing'],
  );
});

for (const filters of [[], [compression()]]) {
  onEachEngine(
    `each row of a long ${filters.length ? 'compressed ' : ''}stream, and its failure, is logged with the id`,
    async (start) => {
      const lines = [];
      const logger = jsonLogger({ write: (line) => lines.push(JSON.parse(line)) });
      async function* rows() {
        for (let row = 0; row < 1000; row++) yield logger.info({ who: whoNow() }, 'row') ?? randomText();
        throw new Error('broke');
      }
      const routes = route(GET('/rows/{id}'), () => streaming(Flux.from(rows()))).filter(signIn);
      const server = await start(toHttpHandler(routes, { filters: [requestLog(), ...filters] }), { logger });
      const response = await server.fetch('/rows/1', as('ada', { headers: { 'x-request-id': 'r1' } }));
      await assert.rejects(sleep(50).then(() => response.text()));
      const kept = lines.filter(({ msg, requestId, who }) => msg === 'row' && requestId === 'r1' && who === 'ada ada');
      const failures = lines.filter(({ msg }) => msg === 'request failed');
      assert.deepEqual(
        [kept.length, failures.map(({ requestId, route, err }) => [requestId, route, err.message])],
        [1000, [['r1', '/rows/{id}', 'broke']]],
      );
    },
  );
}

const randomText = () => Buffer.from(crypto.getRandomValues(new Uint8Array(4000))).toString('hex');

test('each call of next has the Context that was written for it, and no other', async () => {
  const admin = Context.of(user, 'admin');
  const outer = (request, next) => next(request).contextWrite(Context.of(user, 'ada'));
  const handler = (request) =>
    request.path === '/fail'
      ? Mono.error(new Error('no'))
      : request.path === '/stream'
        ? streaming(readUser.delayElement(1).repeat(1))
        : readUser.map(ok);
  const to = (request, path) => request.mutate().path(path).build();
  const failing = (request, next) => next(to(request, '/fail')).contextWrite(admin);
  for (const [filter, expected, path = '/'] of [
    [(request, next) => failing(request, next).onErrorResume(() => next(request)), 'ada'],
    [
      (request, next) =>
        failing(request, next)
          .contextCapture()
          .onErrorResume(async () => await next(request)),
      'ada',
    ],
    [(request, next) => next(request).contextWrite(() => Context.empty()), 'nobody'],
    [async (request, next) => await next(request).contextWrite(() => Context.empty()), 'nobody'],
    [async (request, next) => await next(request).contextWrite((context) => context.delete(user)), 'nobody'],
    [async (request, next) => await next(request).contextWrite((context) => context), 'ada'],
    [
      (request, next) => Mono.zip(next(request), next(request).contextWrite(admin)).map(([one]) => one),
      '["ada","ada"]',
      '/stream',
    ],
    [
      (request, next) => Mono.zip(next(request).contextWrite(admin), next(request)).map(([one]) => one),
      '["admin","admin"]',
      '/stream',
    ],
  ]) {
    await bind(route(GET('/**'), handler).filter(filter), { filters: [outer] })
      .get()
      .uri(path)
      .exchange()
      .expectText(expected);
  }
});

test("a route's timeout and signal are those of its own pass", async () => {
  const reasons = [];
  const routes = route(GET('/missing'), () => ServerResponse.notFound().build())
    .andRoute(GET('/hang'), (request) => Mono.never().doOnCancel(() => reasons.push(request.signal.reason.code)))
    .timeout(20)
    .andRoute(GET('/slow'), async (request) =>
      ok([request.pattern, await sleep(80).then(() => request.signal.aborted)]),
    );
  const fallBack = (request, next) => next(request).flatMap(() => next(request.mutate().path('/slow').build()));
  for (const timeout of [undefined, 5000])
    for (const path of ['/missing', '/hang'])
      await bind(routes, { filters: [fallBack], timeout })
        .get()
        .uri(path)
        .exchange()
        .expectJson(['/slow', false]);
  assert.deepEqual(reasons, ['SLUICE_DEADLINE', 'SLUICE_DEADLINE']);
});

onEachEngine('a stream that comes after its filter has answered is closed', async (start) => {
  const opened = [];
  const late = async () => {
    await sleep(20);
    opened.push(new Readable({ read() {} }));
    return streaming(opened.at(-1));
  };
  const racing = (request, next) => Promise.race([next(request), sleep(1, ok('early'))]);
  const server = await start(handling(late, { filters: [racing] }));
  for (let call = 0; call < 20; call++) assert.equal(await (await server.fetch()).text(), 'early');
  await until(() => opened.length === 20 && opened.every(({ destroyed }) => destroyed));
});

test('a rejection between two maps of the body is reported, and does not end the process', async (t) => {
  const dropped = droppedErrors(t);
  const boom = new Error('boom');
  const handler = (request) =>
    request
      .bodyToMono()
      .map(() => Promise.reject(boom))
      .map(() => ok('done'));
  await bind(handling(handler)).post().bodyValue({}).exchange().expectText('done');
  await turn();
  await turn();
  assert.deepEqual(dropped, [boom]);
});

test('a type that a filter sets encodes the body anew, on a router and app-wide alike', async () => {
  const retype = (request, next) =>
    next(request).map((response) => ServerResponse.from(response).contentType(request.headers.get('x-type')).build());
  for (const [handler, type, expected] of [
    [() => ok({ a: 1 }), 'application/x-ndjson', '200 {"a":1}\n'],
    [() => ok('text'), 'text/html', '200 text'],
    [() => streaming(Flux.range(1, 2)), 'application/x-ndjson', '200 1\n2\n'],
    [() => streaming(Flux.range(1, 2), 'text/event-stream'), 'application/json', '200 [1,2]'],
    [() => streaming(Flux.range(1, 2)), 'text/event-stream', '200 :\n\ndata:1\n\ndata:2\n\n'],
  ]) {
    for (const client of [
      bind(route(GET('/'), handler).filter(retype)),
      bind(route(GET('/'), handler), { filters: [retype] }),
    ]) {
      const response = await client.get().header('x-type', type).exchange().expectHeader('content-type', type);
      assert.equal(`${response.status} ${response.text()}`, expected);
    }
  }
});
