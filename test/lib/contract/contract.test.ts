import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Validator } from '@seriousme/openapi-schema-validator';
import * as v from 'valibot';
import { WebClient } from '../../../src/lib/client/index.ts';
import {
  clientFor,
  DELETE,
  endpoint,
  GET,
  openApi,
  openApiRoute,
  POST,
  streamOf,
} from '../../../src/lib/contract/index.ts';
import {
  all,
  Flux,
  header,
  method,
  mount,
  nest,
  path,
  route,
  ServerResponse,
  toHttpHandler,
} from '../../../src/lib/index.ts';
import { StepVerifier, WebTestClient } from '../../../src/lib/testing/index.ts';
import { launch } from '../../support/process.ts';
import { bind, listen, ok, streaming } from '../../support/server.ts';

const Tree = v.object({ name: v.string(), children: v.optional(v.array(v.lazy(() => Tree))) });
const Missing = v.object({
  since: v.date(),
});

const endpoints = {
  update: endpoint(POST('/trees/{id:\\w+}'), {
    operationId: 'update',
    path: v.object({ id: v.pipe(v.number(), v.integer()) }),
    query: v.object({ dry: v.optional(v.boolean(), false), tag: v.optional(v.array(v.picklist([1, 2]))) }),
    headers: v.object({ 'X-Version': v.number() }),
    body: Tree,
    responses: { 200: v.unknown() },
  }),
  remove: endpoint(DELETE('/trees/{name}'), { responses: { 204: null, 410: Missing } }),
  double: endpoint(POST('/double'), { body: streamOf(v.number()), responses: { 200: streamOf(v.number()) } }),
  ticks: endpoint(GET('/ticks'), { responses: { 200: streamOf(v.string(), 'text/event-stream') } }),
  file: endpoint(POST('/files/{*rest}'), {
    body: v.optionalAsync(
      v.pipeAsync(
        v.string(),
        v.checkAsync(async (text) => text !== 'bad'),
      ),
    ),
    responses: { 200: v.string() },
  }),
};

const inner = route(endpoints.update, (_, input) => ok(input))
  .andRoute(endpoints.remove, (request) =>
    request.pathVariable('name') === 'oak'
      ? ServerResponse.noContent().build()
      : ServerResponse.status(410).bodyValue({ since: new Date('2030-01-01') }),
  )
  .andRoute(endpoints.double, (_, { body }) => streaming(body.map((value) => value * 2)))
  .andRoute(endpoints.ticks, () => streaming(['1', 'two']))
  .andRoute(endpoints.file.and(header('x-never').negate()), (request, { body }) =>
    ok(`${request.pathVariable('rest')} ${body}`),
  );
const routes = nest(path('/api'), inner);

test('one 400 lists every issue of every part', () =>
  bind(routes)
    .post()
    .uri('/api/trees/oak?dry=maybe&tag=3')
    .bodyValue({ children: [{}] })
    .exchange()
    .expectStatus(400)
    .expectJsonLike({
      detail: /path id: Invalid type.*query dry/,
      issues: ['path id', 'query dry', 'query tag.0', 'headers X-Version', 'body name', 'body children.0.name'].map(
        (place) => ({ in: place.split(' ')[0], path: place.split(' ')[1] }),
      ),
    }));

test('an empty string is a response like any other', async (t) => {
  const note = endpoint(GET('/note'), { responses: { 200: v.string() } });
  const { url } = await listen(
    t,
    route(note, () => ok('')),
  );
  assert.equal(await clientFor({ note }, WebClient.create(url)).note(), '');
});

test('a client from the same endpoints calls the server, below its base URL', async (t) => {
  const client = clientFor(endpoints, WebClient.create(`${(await listen(t, routes)).url}/api`));
  const input = { path: { id: 7 }, query: { tag: [2] }, headers: { 'X-Version': 0 }, body: { name: 'oak' } };
  assert.deepEqual(await client.update(input), { ...input, query: { dry: false, tag: [2] } });
  await StepVerifier.create(client.remove({ path: { name: 'oak' } })).verifyComplete();
  await StepVerifier.create(client.remove({ path: { name: 'elm' } })).verifyError({
    status: 410,
    body: { since: new Date('2030-01-01') },
  });
  await StepVerifier.create(client.double({ body: Flux.just(1, 2).concatWith(Flux.never()) }))
    .expectNext(2, 4)
    .thenCancel()
    .verify();
  await StepVerifier.create(client.ticks()).expectNext('1', 'two').verifyComplete();
  assert.equal(await client.file({ path: { rest: '/a b/c?' }, body: 'text' }), '/a b/c? text');
  assert.equal(await client.file({ path: { rest: '' } }), ' undefined');
  await StepVerifier.create(client.file({ path: { rest: 'a' }, body: 'bad' })).verifyError({ status: 400 });
  await StepVerifier.create(client.file({ path: { rest: '../admin' } })).verifyError({ code: 'SLUICE_INVALID_URI' });
});

test('a contract that cannot hold is refused where it is declared', () => {
  const responses = { 200: null };
  assert.throws(() => endpoint(path('/x'), { responses }), /one method and one path/);
  assert.throws(() => endpoint(GET('/x'), { query: v.string(), responses }), /object schema/);
  assert.throws(() => nest(endpoints.ticks, inner), /contract would be lost/);
  assert.throws(() => clientFor({ any: endpoint(GET('/*'), { responses }) }, WebClient.create()), /wildcard/);
});

test('the OpenAPI document comes from the router, and an independent validator accepts it', async () => {
  const plain = () => ok('');
  const everything = routes
    .andNest(path('/v2/'), inner)
    .andRoute(GET('/').or(method('PUT', 'PURGE').and(path('/static/**'))), plain)
    .andRoute(all(), plain);
  const document = JSON.parse(JSON.stringify(openApi(everything, { title: 'Trees', version: '1' })));
  const validator = new Validator();
  assert.deepEqual(await validator.validate(structuredClone(document)), { valid: true });
  validator.resolveRefs();

  const operations = Object.entries(document.paths).map(([template, item]) => `${Object.keys(item)} ${template}`);
  const nested = (prefix) => [
    `post,delete ${prefix}/trees/{id}`,
    `post ${prefix}/double`,
    `get ${prefix}/ticks`,
    `post ${prefix}/files/{rest}`,
  ];
  assert.deepEqual(operations, [...nested('/api'), ...nested('/v2'), 'get /', 'put /static/{wildcard1}']);

  const { post, delete: remove } = document.paths['/api/trees/{id}'];
  assert.deepEqual(
    post.parameters.map((each) => `${each.in} ${each.name} ${each.required} ${each.schema.type}`),
    ['path id true integer', 'query dry false boolean', 'query tag false array', 'header X-Version true number'],
  );
  assert.deepEqual([remove.parameters[0].name, Object.keys(remove.responses)], ['id', ['204', '410', 'default']]);
  assert.deepEqual(document.paths['/api/double'].post.responses[200].content['application/json'].schema, {
    type: 'array',
    items: { type: 'number' },
  });
  assert.equal(document.paths['/v2/trees/{id}'].post.operationId, 'update2');
});

test('a client loads neither the server nor its native binary', async (t) => {
  const report =
    'data:text/javascript,export function load(url, context, next) { return next(url, context).then((m) => { if (/UwsWire/.test(m.source)) throw Error(url); return m; }); }';
  const program = (...names) => [
    '--no-addons',
    '--input-type=module',
    '-e',
    `(await import('node:module')).register(${JSON.stringify(report)}); for (const name of ${JSON.stringify(names)}) await import(name);`,
  ];
  assert.equal(await launch(t, program('sluice/contract', 'sluice/client')).exited, 0);
  assert.equal(await launch(t, program('sluice')).exited, 1);
});

test('unions, enums and empty lists survive the trip as parameters', async (t) => {
  const limit = v.union([v.number(), v.literal('all')]);
  const query = v.object({ limit, level: v.enum({ Low: 1, High: 2 }), tags: v.array(v.string()) });
  const find = endpoint(GET('/'), { query, responses: { 200: query } });
  const server = await listen(
    t,
    route(find, (_, input) => ok(input.query)),
  );
  const client = clientFor({ find }, WebClient.create(server.url));
  for (const sent of [
    { limit: 5, level: 1, tags: [] },
    { limit: 'all', level: 2, tags: ['7'] },
  ])
    assert.deepEqual(await client.find({ query: sent }), sent);
});

test('below a context path, the served document names that as its server', async () => {
  const described = toHttpHandler(
    openApiRoute(
      route(GET('/a'), () => ServerResponse.ok().build()),
      { title: 'A', version: '1' },
    ),
  );
  const client = WebTestClient.bindToHttpHandler(mount({ '/shop': described, '/': described }));
  const serversAt = async (path) => (await client.get().uri(path).exchange()).json().servers;
  assert.deepEqual(
    [await serversAt('/shop/openapi.json'), await serversAt('/openapi.json')],
    [[{ url: '/shop' }], undefined],
  );
});
