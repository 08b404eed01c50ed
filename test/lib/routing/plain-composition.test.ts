import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { EventEmitter } from 'node:events';
import { test } from 'node:test';
import fc from 'fast-check';
import { WebClient } from '../../../src/lib/client/index.ts';
import {
  bearerToken,
  cors,
  forwardedHeaders,
  locale,
  rateLimit,
  requestId,
  requestLocale,
  requestLog,
  securityHeaders,
  shedLoad,
} from '../../../src/lib/filters/index.ts';
import { Context, HttpError, Mono, POST, route, ServerResponse } from '../../../src/lib/index.ts';
import { droppedErrors, turn } from '../../support/probe.ts';
import { bind, ok } from '../../support/server.ts';
import { upstream } from '../../support/upstream.ts';

const key = Context.key('trail');
const library = new AsyncLocalStorage();
const trail = () => `${library.getStore()}:${Context.current().get(key)}`;
const noted = (response) => ServerResponse.from(response).addHeaders({ 'x-seen': trail() }).build();
const fail = (status) => Promise.reject(new HttpError(status));

/** A result as a Mono of its response, with nothing but the operators of the reactive core. */
function plainMono(make) {
  return Mono.defer(() => {
    const result = make();
    return result instanceof ServerResponse ? Mono.just(result) : result;
  }).flatMap((value) => (value instanceof ServerResponse ? Mono.just(value) : plainMono(() => value)));
}

/** What the pipeline must mean. It shares no state with it, and takes a request that is only an id. */
function compose(appWide, onRoute, handler) {
  const answering = (inner) => (request) =>
    inner(request).onErrorResume(({ status }) => Mono.just(ServerResponse.status(status).build()));
  const around = (inner, filter) => (request) => plainMono(() => filter(request, inner));
  const routed = answering(onRoute.reduceRight(around, (request) => plainMono(() => handler(request))));
  return appWide.reduceRight((inner, filter) => answering(around(inner, filter)), routed);
}

test('the pipeline means what plain Mono composition does, for many requests that share a pool and an emitter', async (t) => {
  droppedErrors(t);
  const { url } = await upstream(t, (_, response) => response.end('1'));
  const pool = WebClient.create(url, { connections: 2 });
  const emitter = new EventEmitter().setMaxListeners(0);
  const ticking = library.run('the emitter', () => setInterval(() => emitter.emit('tick'), 1));
  t.after(() => [clearInterval(ticking), pool.close()]);
  const tick = Mono.create((sink) => void emitter.once('tick', () => sink.success(1)));

  const OPERATORS = {
    map: (rest) => rest.map(noted),
    asyncMap: (rest) => rest.map(async (response) => noted(await response)).flatMap((later) => later),
    rejectingMap: (rest) => rest.map(() => fail(409)).flatMap((later) => later),
    ignoredRejection: (rest) => rest.map(() => fail(409)).map(() => ok(trail())),
    write: (rest) => rest.contextWrite((context) => context.put(key, `${context.get(key)}w`)),
    clear: (rest) => rest.contextWrite(() => Context.empty()),
    failingWrite: (rest) => rest.contextWrite(() => assert.fail(new HttpError(410))),
    capture: (rest) => rest.contextCapture(),
    never: () => Mono.fromCallable(() => ok(trail())),
    twice: (rest) => rest.contextWrite(Context.of(key, 'first')).flatMap(() => rest),
    atOnce: (rest) => Mono.zip(rest, rest.contextWrite(Context.of(key, 'other')).onErrorReturn(0)).map(([one]) => one),
    fallBack: (rest) => rest.contextWrite(Context.of(key, 'admin')).onErrorResume(() => rest),
    awaited: (rest) => Mono.fromPromise(async () => await rest),
    inLibrary: (rest) => Mono.fromPromise(() => library.run(`${library.getStore()}+`, async () => await rest)),
    afterPool: (rest) =>
      pool
        .get()
        .retrieve()
        .bodyToText()
        .flatMap(() => rest),
    afterTick: (rest) => tick.flatMap(() => rest),
    thenTick: (rest) => rest.delayUntil(() => tick),
  };
  const HANDLERS = [
    () => ok(trail()),
    async () => ok(await turn().then(trail)),
    () => Mono.deferContextual((context) => Mono.just(ok(`${context.get(key)}`))),
    (request) => request.bodyToText().map((text) => ok(text + trail())),
    (request) => request.bodyToText().map(async () => ok(await turn().then(trail))),
    () => fail(418),
  ];
  const filterOf = (names) => (request, next) => names.reduce((rest, name) => OPERATORS[name](rest), next(request));
  const begin = (request, next) => {
    const id = request.headers.get('x-id');
    return library.run(id, async () => await next(request).contextWrite(Context.of(key, id)).contextCapture());
  };
  const summary = (status, headers, text) => [status, headers.get('x-seen'), status === 200 ? text : ''];
  const ids = ['a', 'b', 'c', 'd'];
  const filters = fc.array(fc.array(fc.constantFrom(...Object.keys(OPERATORS)), { maxLength: 3 }), { maxLength: 2 });

  const property = fc.asyncProperty(filters, filters, fc.constantFrom(...HANDLERS), async (outer, inner, handler) => {
    const [appWide, onRoute] = [[begin, ...outer.map(filterOf)], inner.map(filterOf)];
    const client = bind(route(POST('/'), handler).filter(...onRoute), { filters: appWide });
    const served = ids.map(async (id) => {
      const response = await client.post().header('x-id', id).bodyValue('text').exchange();
      return summary(response.status, response.headers, response.text());
    });
    const composed = ids.map(async (id) => {
      const request = { headers: new Map([['x-id', id]]), bodyToText: () => Mono.just('text') };
      const { status, headers, body } = await compose(appWide, onRoute, handler)(request);
      return summary(status, headers, body);
    });
    const results = await Promise.all(served);
    assert.deepEqual(results, await Promise.all(composed));
    for (const [index, id] of ids.entries())
      assert.doesNotMatch(results[index].join(), new RegExp(`emitter|\\b[${ids.join('').replace(id, '')}]\\+*:`));
  });
  await fc.assert(property, { seed: 12, numRuns: 400 });
});

test('a built-in filter that is planned acts as it does when it is called by hand, in any order and nesting', async () => {
  const BUILT_IN = {
    log: () => requestLog(),
    cors: () => cors({ origins: ['https://app.example'] }),
    security: () => securityHeaders(),
    token: () => bearerToken('secret'),
    locale: () => locale('en', 'de'),
    limit: () => rateLimit({ limit: 1 }),
    shed: () => shedLoad(),
    proxy: () => forwardedHeaders({ proxies: ['127.0.0.1'], alsoTrust: ['x-forwarded-prefix'] }),
    own: () => async (request, next) => noted(await next(request)),
  };
  const describe = (request, context) =>
    ok([
      request.url,
      request.remoteAddress,
      ...[requestId, requestLocale].flatMap((each) => [
        request.attribute(each),
        context.get(each),
        Context.current().get(each),
      ]),
    ]);
  const HANDLERS = [
    (request) => Mono.deferContextual((context) => Mono.just(describe(request, context))),
    async (request) => describe(request, await turn().then(Context.current)),
    () => fail(418),
  ];
  const headers = fc.subarray([
    ['origin', 'https://app.example'],
    ['access-control-request-method', 'POST'],
    ['authorization', 'Bearer secret'],
    ['accept-language', 'de'],
    ['x-forwarded-for', '203.0.113.7'],
    ['x-forwarded-proto', 'https'],
    ['x-forwarded-prefix', '/shop'],
  ]);
  const names = fc.array(fc.constantFrom(...Object.keys(BUILT_IN)), { maxLength: 5 });
  const outcome = async ([appWide, onRoute, handler, sent, method], use) => {
    const make = (list) => list.map((name) => use(BUILT_IN[name]()));
    const client = bind(route(POST('/'), handler).filter(...make(onRoute)), { filters: make(appWide) });
    const answers = [];
    for (const id of ['r1', 'r2']) {
      const response = await client.method(method).headers(sent).header('x-request-id', id).exchange();
      answers.push([response.status, [...response.headers], response.text()]);
    }
    return [answers, client.logs.map(({ durationMs: _, ...line }) => line)];
  };
  const setUps = fc.tuple(
    names,
    names,
    fc.constantFrom(...HANDLERS),
    headers,
    fc.constantFrom('POST', 'POST', 'OPTIONS'),
  );
  const property = fc.asyncProperty(setUps, async (setUp) =>
    assert.deepEqual(
      await outcome(setUp, (filter) => filter),
      await outcome(setUp, (filter) => (request, next) => filter(request, next)),
    ),
  );
  await fc.assert(property, { seed: 3, numRuns: 400 });
});
