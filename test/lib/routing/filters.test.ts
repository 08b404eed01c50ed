import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import {
  Context,
  Flux,
  GET,
  HttpError,
  Mono,
  mount,
  nest,
  POST,
  path,
  route,
  ServerResponse,
  toHttpHandler,
} from '../../../src/lib/index.ts';
import { turn } from '../../support/probe.ts';
import { bind, handling, ok, streaming } from '../../support/server.ts';
import { until } from '../../support/wait.ts';

const boom = new RangeError('secret internals');
const FAILURES = {
  throws: () => {
    throw boom;
  },
  rejects: () => Promise.reject(boom),
  signals: () => Mono.error(boom),
};
const tag = (name) => (request, next) =>
  next(request).map((response) =>
    ServerResponse.from(response)
      .addHeaders({ 'x-seen': `${name} ${response.status}` })
      .build(),
  );
const awaiting = async (request, next) => await next(request);

test('in a list the first filter is outermost, and a later call wraps an earlier one', async () => {
  const routes = nest(path('/a'), route(GET('/'), () => ok('x')).filter(tag('inner')))
    .filter(tag('first'), tag('second'))
    .filter(tag('later'));
  const client = bind(
    routes.andRoute(GET('/bare'), () => ok('x')),
    { filters: [tag('app')] },
  );
  await client
    .get()
    .uri('/a')
    .exchange()
    .expectText('x')
    .expectHeader('x-seen', 'inner 200, second 200, first 200, later 200, app 200');
  await client.get().uri('/bare').exchange().expectHeader('x-seen', 'app 200');
  await client.get().uri('/a/missing').exchange().expectHeader('x-seen', 'app 404');
});

for (const [how, handler] of Object.entries(FAILURES)) {
  test(`a handler that ${how} gives a 500 without internals, is logged once, and reaches onError`, async () => {
    const client = bind(route(GET('/{id}'), handler), { filters: [tag('outer'), awaiting] });
    const response = await client.get().uri('/1').exchange().expectStatus(500).expectHeader('x-seen', 'outer 500');
    assert.doesNotMatch(response.text(), /secret/);
    assert.deepEqual(client.logs, [
      { level: 'error', msg: 'request failed', err: boom, method: 'GET', route: '/{id}' },
    ]);

    const handled = route(GET('/'), handler)
      .onError(TypeError, () => ok('type'))
      .onError(RangeError, async (error) => ok(error.name));
    await bind(handled).get().exchange().expectText('RangeError');
  });
}

test('app-wide filters see the status that is really sent', async () => {
  for (const [status, handler] of [
    [500, () => ok({ big: 1n })],
    [500, () => streaming(Flux.just(1n))],
    [409, () => streaming(Mono.delay(1).thenMany(Flux.error(new HttpError(409))))],
    [304, () => ServerResponse.ok().eTag('v1').bodyValue('x')],
    [500, () => Mono.empty()],
    [500, () => ServerResponse.ok()],
    [500, () => ok(Flux.just(1))],
  ]) {
    await bind(handling(handler, { filters: [tag('app')] }))
      .get()
      .header('if-none-match', '"v1"')
      .exchange()
      .expectStatus(status)
      .expectHeader('x-seen', `app ${status}`);
  }
});

test("an inner app-wide filter's own error is a response to the outer", () =>
  bind(handling(() => ok('x'), { filters: [tag('outer'), () => Promise.reject(new HttpError(401))] }))
    .get()
    .exchange()
    .expectHeader('x-seen', 'outer 401'));

test("error handlers change the body's shape, and the error's headers stay", async () => {
  const reshape = (error) =>
    ServerResponse.status(HttpError.from(error).status).bodyValue({ error: HttpError.from(error).code });
  const client = bind(route(GET('/'), FAILURES.throws), { errorHandlers: [() => undefined, reshape] });
  await client
    .put()
    .exchange()
    .expectJson({ error: 'SLUICE_METHOD_NOT_ALLOWED' })
    .expectHeader('allow', 'GET, HEAD, OPTIONS');
  await client.get().exchange().expectStatus(500).expectJson({ error: 'SLUICE_INTERNAL' });
  assert.equal(client.logs.length, 1);
});

test('when an error handler fails too, both errors are logged and the client gets a plain 500', async () => {
  const client = bind(route(GET('/'), FAILURES.throws), { errorHandlers: [() => ok(1n)] });
  await client.get().exchange().expectStatus(500).expectJsonLike({ code: 'SLUICE_INTERNAL' });
  assert.deepEqual(
    client.logs.map(({ err }) => err.code ?? err.name),
    ['RangeError', 'SLUICE_NOT_ENCODABLE'],
  );
});

test('a filter passes on a changed request, and its own stays as it was', async () => {
  const user = Context.key('user');
  const rewrite = (request, next) => {
    const changed = request
      .mutate()
      .attribute(user, 'ada')
      .header('x-role', 'admin')
      .method('post')
      .path('/new')
      .build();
    assert.deepEqual([request.attribute(user), request.path], [undefined, '/old']);
    return next(changed).map((response) => ServerResponse.from(response).header('x-route', request.pattern).build());
  };
  const routes = route(POST('/new'), (request) =>
    ok([request.attribute(user), request.headers.get('x-role'), request.remoteAddress]),
  );
  await bind(routes, { filters: [rewrite] })
    .get()
    .uri('/old')
    .header('x-role', 'guest')
    .exchange()
    .expectJson(['ada', 'admin', '127.0.0.1'])
    .expectHeader('x-route', '/new');
});

test('the Context reaches handlers and streamed bodies through awaited filters', async () => {
  const user = Context.key('user');
  const read = Mono.deferContextual((context) => Mono.just(context.get(user) ?? 'nobody'));
  const signIn = (request, next) => next(request).contextWrite(Context.of(user, 'ada'));
  const viaAwait = async () => ok(await turn().then(() => read));
  const routes = route(GET('/mono'), () => read.map(ok))
    .andRoute(GET('/stream'), () => streaming(read.repeat(1)))
    .andRoute(GET('/await'), viaAwait);

  const client = bind(routes.filter(awaiting), { filters: [awaiting, signIn, awaiting] });
  await client.get().uri('/mono').exchange().expectText('ada');
  await client.get().uri('/stream').exchange().expectJson(['ada', 'ada']);
  await client
    .get()
    .uri('/stream')
    .accept('text/event-stream')
    .exchange()
    .expectText(/data:ada/);
  await client.get().uri('/await').exchange().expectText('nobody');
  const capture = (request, next) => next(request).contextCapture();
  await bind(routes, { filters: [signIn, capture, awaiting] })
    .get()
    .uri('/await')
    .exchange()
    .expectText('ada');
});

test('a client that leaves cancels the handler behind an awaited next, and unwinds the filter', async () => {
  const log = [];
  const guarded = async (request, next) => {
    try {
      return await next(request);
    } finally {
      log.push(`finally ${request.signal.reason.code}`);
    }
  };
  const client = bind(handling(() => Mono.never().doOnCancel(() => log.push('cancelled')), { filters: [guarded] }));
  const call = client.webClient.get().retrieve().bodyToText().subscribe();
  await turn();
  call.dispose();
  await until(() => log.length === 2);
  await turn();
  assert.deepEqual([log, client.logs], [['cancelled', 'finally SLUICE_CLIENT_GONE'], []]);
});

test('a stream that a filter replaces is cancelled', async () => {
  let cancelled = 0;
  const endless = () => streaming(Flux.range(0, Infinity).doOnCancel(() => cancelled++));
  await bind(handling(endless, { filters: [(request, next) => next(request).map(() => ok('other'))] }))
    .get()
    .exchange()
    .expectText('other');
  assert.equal(cancelled, 1);
});

test('the deadline answers 503 through the filters, cancels the work and aborts the signal', async () => {
  const log = [];
  const hang = (request) => Mono.never().doOnCancel(() => log.push(request.signal.reason.code));
  for (const handler of [
    handling(hang, { timeout: 20, filters: [tag('app'), awaiting] }),
    handling(() => ok('x'), { timeout: 20, filters: [tag('app'), hang] }),
    toHttpHandler(route(GET('/'), hang).filter(awaiting), { timeout: 20, filters: [tag('app')] }),
  ]) {
    const client = bind(handler);
    await client
      .get()
      .exchange()
      .expectStatus(503)
      .expectHeader('x-seen', 'app 503')
      .expectJsonLike({ code: 'SLUICE_DEADLINE' });
    assert.deepEqual([log.splice(0), client.logs], [['SLUICE_DEADLINE'], []]);
  }
});

test('the deadline does not cut a stream that has begun', () =>
  bind(handling(() => streaming(Flux.interval(30).take(2).startWith(-1)), { timeout: 20 }))
    .get()
    .exchange()
    .expectJson([-1, 0, 1]));

test('handlers are mounted under context paths, the longest first', async () => {
  const where = (name) => handling((request) => ok([name, request.contextPath, request.path, request.url.href]));
  const client = bind(mount({ '/shop': where('shop'), '/shop/admin': mount({ '/v2': where('admin') }) }));
  await client.get().uri('/shop?a=1').exchange().expectJson(['shop', '/shop', '/', 'http://localhost/shop/?a=1']);
  await client
    .get()
    .uri('/shop/admin/v2/x')
    .exchange()
    .expectJson(['admin', '/shop/admin/v2', '/x', 'http://localhost/shop/admin/v2/x']);
  await client.get().uri('/shopping').exchange().expectStatus(404);
  assert.throws(() => mount({ 'shop/': where('x') }), { code: 'SLUICE_INVALID_PATTERN' });
});

test('an error handler can pass later too', () =>
  bind(
    route(GET('/a'), () => ok('x')),
    { errorHandlers: [async () => undefined, () => Mono.empty()] },
  )
    .get()
    .exchange()
    .expectStatus(404));

test('a next that is returned acts as one that is subscribed to, whatever is put on it', async () => {
  const key = Context.key('trail');
  const trail = () => Context.current().get(key) ?? '';
  const noted = (name) => (response) =>
    ServerResponse.from(response)
      .addHeaders({ 'x-seen': `${name}:${trail()}` })
      .build();
  const OPERATORS = [
    (rest) => rest.map(noted('map')),
    (rest) => rest.contextWrite((context) => context.put(key, `${context.get(key) ?? ''}w`)),
    (rest) => rest.contextCapture(),
    (rest) => rest.map(() => assert.fail(new HttpError(409))),
    (rest) => rest.contextWrite(() => assert.fail(new HttpError(410))),
  ];
  const HANDLERS = [
    () => ok(trail()),
    async () => ok(await turn().then(trail)),
    () => Mono.deferContextual((context) => Mono.just(ok(context.get(key) ?? ''))),
    (request) => request.bodyToText().map((text) => ok(text + trail())),
    () => Promise.reject(new HttpError(418)),
  ];
  const filters = fc.array(fc.array(fc.constantFrom(...OPERATORS), { maxLength: 4 }), { maxLength: 3 });
  const outcome = async (appWide, onRoute, handler, finish) => {
    const filterOf = (operators) => (request, next) =>
      finish(operators.reduce((rest, add) => add(rest), next(request)));
    const capture = (request, next) => finish(next(request).contextCapture());
    const client = bind(route(POST('/'), handler).filter(...onRoute.map(filterOf)), {
      filters: [capture, ...appWide.map(filterOf)],
    });
    const response = await client.post().bodyValue('text').exchange();
    return [response.status, response.headers.get('x-seen'), response.text()];
  };
  const property = fc.asyncProperty(filters, filters, fc.constantFrom(...HANDLERS), async (...setUp) =>
    assert.deepEqual(
      await outcome(...setUp, (rest) => rest),
      await outcome(...setUp, (rest) => rest.doOnCancel(() => {})),
    ),
  );
  await fc.assert(property, { seed: 12, numRuns: 300 });
});

test('a filter can call next again, and each call runs the handler', async () => {
  let calls = 0;
  const flaky = async () => (++calls < 3 ? Promise.reject(boom) : ok(calls));
  await bind(
    route(GET('/'), flaky).filter((request, next) =>
      next(request)
        .map((response) => response)
        .retry(2),
    ),
  )
    .get()
    .exchange()
    .expectJson(3);
});

test("a filter's Context is in force when its handler is cancelled, and not for the filters around it", async () => {
  const tenant = Context.key('tenant');
  const seen = [];
  const note = (where) => void seen.push(`${where} ${Context.current().get(tenant)}`);
  const outer = (request, next) => next(request).map((response) => note('outer') ?? response);
  const inner = (request, next) => next(request).contextWrite(Context.of(tenant, 'acme')).contextCapture();
  const routes = route(GET('/'), async () => ok('x')).andRoute(GET('/hang'), () =>
    Mono.never().doOnCancel(() => note('cancel')),
  );
  const client = bind(routes, { filters: [outer, inner] });
  await client.get().exchange();
  const call = client.webClient.get().uri('/hang').retrieve().bodyToText().subscribe();
  await turn();
  call.dispose();
  assert.deepEqual(seen, ['outer undefined', 'cancel acme']);
});
