import assert from 'node:assert/strict';
import { test } from 'node:test';
import * as v from 'valibot';
import { endpoint, openApi } from '../../../src/lib/contract/index.ts';
import {
  accept,
  all,
  GET,
  header,
  Mono,
  nest,
  POST,
  path,
  route,
  routeBy,
  ServerResponse,
} from '../../../src/lib/index.ts';
import { bind, listen, ok, streaming } from '../../support/server.ts';

const book = (request) => ok(request.pathVariables);
const rename = endpoint(POST('/books/{id}'), { path: v.object({ id: v.number() }), responses: { 200: v.number() } });
const renamed = (_, input) => ok(input.path.id);

test('the builder makes the same router as the functions do, contracts included', async () => {
  const built = route()
    .GET('/books/{id}', accept('text/plain'), book)
    .POST(rename, renamed)
    .path('/admin/{org}', (admin) =>
      admin
        .DELETE('/cache', book)
        .PUT(book)
        .nest(header('x-beta'), route(GET('/beta'), book)),
    )
    .route(all(), book)
    .build();
  assert.deepEqual(
    built.describe().map(({ predicate }) => predicate),
    [
      'GET /books/{id} && accept(text/plain)',
      'POST /books/{id} && POST',
      '/admin/{org} › DELETE /cache',
      '/admin/{org} › PUT',
      '/admin/{org} › header(x-beta) › GET /beta',
      '*',
    ],
  );
  const client = bind(built);
  await client.delete().uri('/admin/acme/cache').exchange().expectJson({ org: 'acme' });
  await client.post().uri('/books/7').exchange().expectJson(7);
  await client.post().uri('/books/seven').exchange().expectStatus(400);
  const info = { title: 'Books', version: '1' };
  assert.deepEqual(
    (await openApi(built, info)).paths['/books/{id}'].post,
    (await openApi(route(rename, renamed), info)).paths['/books/{id}'].post,
  );
});

test("a builder's filters cover all its routes, the first outermost, with its error handlers inside", async () => {
  const trail = [];
  const noting = (name) => (_, response) => trail.push(name) && response;
  const routes = route()
    .before((request) => trail.push('before 1') && request)
    .after(noting('after 1'))
    .GET('/range', () => assert.fail(new RangeError()))
    .onError(RangeError, () => trail.push('first handler') && ok('range'))
    .onError(Error, () => ok('other'))
    .before(async (request) => trail.push('before 2') && request.mutate().header('x-seen', 'yes').build())
    .after((request, response) => Mono.just(noting('after 2')(request, response)))
    .GET('/late', (request) => ok(request.headers.get('x-seen')))
    .build();
  const client = bind(routes);
  await client.get().uri('/range').exchange().expectText('range');
  assert.deepEqual(trail, ['before 1', 'before 2', 'first handler', 'after 2', 'after 1']);
  await client.get().uri('/late').exchange().expectText('yes');
});

test('a builder is immutable, and says so when a nest forgets to return it', () => {
  const base = route().GET('/a', book);
  base.GET('/b', book);
  assert.equal(base.build().describe().length, 1);
  assert.throws(() => base.path('/x', (inner) => void inner.GET('/y', book)), /must return it/);
  assert.throws(() => base.GET('/no-handler'), { code: 'SLUICE_INVALID_ARGUMENT' });
});

test('a router describes its routes as data', () => {
  const [first, second] = nest(path('/v1'), route(rename, renamed))
    .andRoute(GET('/a/{id:\\d+}').or(path('/b')), book)
    .describe();
  assert.deepEqual(first, {
    targets: [{ methods: ['POST'], template: '/v1/books/{id}' }],
    predicate: '/v1 › POST /books/{id}',
    handler: 'renamed',
    contract: rename.contract,
  });
  assert.deepEqual(second.targets, [
    { methods: ['GET'], template: '/a/{id}' },
    { methods: undefined, template: '/b' },
  ]);
});

test('routeBy chooses at request time, and leaves the rest to later routes', async () => {
  const pages = new Map();
  const client = bind(routeBy(({ path }) => pages.get(path)).andRoute(GET('/about'), () => ok('fixed')));
  await client.get().uri('/about').exchange().expectText('fixed');
  await client.get().uri('/other').exchange().expectStatus(404);
  pages.set('/about', async () => ok('chosen')).set('/later', Promise.resolve(book));
  await client.get().uri('/about').exchange().expectText('chosen');
  await client.get().uri('/later').exchange().expectStatus(500);
  assert.equal(client.logs[0].err.code, 'SLUICE_INVALID_RESULT');
});

test('application/stream+json is read and written as NDJSON', async (t) => {
  const type = 'application/stream+json';
  const echo = (request) => streaming(request.bodyToFlux(), request.query ? type : undefined);
  const server = await listen(t, route(POST('/'), echo));
  for (const [target, accepted] of [
    ['/', type],
    ['/?declared', '*/*'],
  ]) {
    const response = await server.fetch(target, {
      method: 'POST',
      headers: { 'content-type': type, accept: accepted },
      body: '{"a":1}\n[2]\n',
    });
    assert.deepEqual([response.headers.get('content-type'), await response.text()], [type, '{"a":1}\n[2]\n']);
  }
});

test('server.closed completes when the server has closed, and not before', async (t) => {
  const server = await listen(
    t,
    route(all(), () => ServerResponse.ok().build()),
  );
  assert.equal(await server.closed.thenReturn('closed').timeout(20, Mono.just('open')), 'open');
  void server.close();
  await server.closed;
  await assert.rejects(server.fetch());
  await server.closed;
});
