import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import {
  accept,
  all,
  contentType,
  cookie,
  DELETE,
  GET,
  HEAD,
  header,
  method,
  nest,
  OPTIONS,
  PATCH,
  POST,
  PUT,
  path,
  queryParam,
  route,
  ServerResponse,
} from '../../../src/lib/index.ts';
import { bothMatcher, compile, MatchAttempt } from '../../../src/lib/routing/matching/condition.ts';
import { indexRoutes, splitPath } from '../../../src/lib/routing/matching/route-index.ts';
import { cases } from '../../support/cases.ts';
import { bind, ok } from '../../support/server.ts';

const variables = (request) => ok(request.pathVariables);
const named = (name) => () => ok(name);
const get = (routes, target) => bind(routes).get().uri(target).exchange();

for (const row of cases('paths')) {
  test(`${row.pattern} on ${row.path}: ${row.why}`, async () => {
    const response = get(route(GET(row.pattern), variables), row.path);
    await (row.vars ? response.expectJson(row.vars) : response.expectStatus(404));
  });
}

for (const row of cases('predicates')) {
  test(`${row.predicate}(${row.types}) on ${row.header}: ${row.why}`, async () => {
    const [name, miss] = row.predicate === 'accept' ? ['accept', 406] : ['content-type', 415];
    const client = bind(route({ accept, contentType }[row.predicate](...row.types), named('hit')));
    await client
      .get()
      .headers({ [name]: row.header ?? undefined })
      .exchange()
      .expectStatus(row.match ? 200 : miss);
  });
}

test('? takes a whole character beyond the basic plane', () =>
  get(route(GET('/{a}-?{b}'), variables), '/🌊-🔑x').expectJson({ a: '🌊', b: 'x' }));

test('a rest segment may come first', async () => {
  await get(route(GET('/{*folder}/index.html'), variables), '/a/b/index.html').expectJson({ folder: '/a/b' });
  await get(route(GET('/**/x'), variables), '/a/y').expectStatus(404);
});

test('a bad pattern throws where it is declared, and says why', () => {
  for (const [pattern, message] of [
    ['/a/{id', /never closed/],
    ['/a/id}', /nothing opened/],
    ['/a/{}', /a name such as/],
    ['/{a}/{a}', /twice/],
    ['/{a}{b}', /text between/],
    ['/a/**/b', /only once/],
    ['/**/a/**', /only once/],
    ['/a{*rest}', /only once/],
    ['/{n:[}', /broken regular expression/],
    ['/{n:a)|(b}', /broken regular expression/],
  ]) {
    assert.throws(() => GET(pattern), { code: 'SLUICE_INVALID_PATTERN', message }, pattern);
  }
  assert.throws(() => nest(path('/{id}'), route(GET('/{id}'), variables)), /named by both/);
  assert.throws(() => accept('json'), /not a media type/);
});

test('a broken escape is 400 in the path', async () => {
  const routes = route(GET('/{x}'), (request) => ok([request.queryParam('q')]));
  for (const target of ['/%', '/%zz', '/%E5%80'])
    await get(routes, target).expectStatus(400).expectJsonLike({ code: 'SLUICE_BROKEN_ESCAPE' });
});

test('a segment with wildcards captures what a greedy regular expression would', () => {
  const text = fc.string({ unit: fc.constantFrom('a', 'b', '-'), maxLength: 10 });
  const piece = fc.string({ unit: fc.constantFrom('a', '-', '?'), minLength: 1, maxLength: 2 });
  const property = fc.property(fc.array(piece, { minLength: 1, maxLength: 3 }), text, (pieces, segment) => {
    const pattern = `/x{v0}${pieces.map((each, index) => `${each}{v${index + 1}}`).join('')}`;
    const expected = new RegExp(`^x(.*)${pieces.map((each) => `${each.replaceAll('?', '.')}(.*)`).join('')}$`)
      .exec(`x${segment}`)
      ?.slice(1);
    const trial = new MatchAttempt(undefined, [`x${segment}`], 'GET', 'nothing');
    assert.deepEqual(
      compile(path(pattern).condition, false)(trial) ? trial.captured.filter((_, index) => index % 2) : undefined,
      expected,
    );
  });
  fc.assert(property, { seed: 41, numRuns: 2000 });
});

test('the index finds every route that trying each in order would', () => {
  let names = 0;
  const fresh = (pattern) => pattern.replaceAll('#', () => `v${names++}`);
  const segments = fc.array(fc.constantFrom('a', 'b', 'a', 'b', '', '*', '{#}', 'a?', '{#:b+}'), { maxLength: 3 });
  const pattern = fc
    .tuple(fc.constantFrom('', '', '', '', '/**'), segments, fc.constantFrom('', '', '', '/**', '/{*#}'))
    .map(([start, middle, end]) => start + middle.map((segment) => `/${segment}`).join('') + (start ? '' : end));
  const { predicate } = fc.letrec((tie) => ({
    predicate: fc.oneof(
      { maxDepth: 2 },
      { weight: 5, arbitrary: pattern.map((text) => () => path(fresh(text))) },
      fc.constantFrom(
        () => method('GET'),
        () => method('PUT'),
      ),
      fc.tuple(tie('predicate'), fc.constantFrom('and', 'or'), tie('predicate')).map(
        ([left, join, right]) =>
          () =>
            left()[join](right()),
      ),
      tie('predicate').map((inner) => () => inner().negate()),
    ),
  }));
  const routes = fc.array(fc.tuple(fc.array(predicate, { maxLength: 2 }), predicate), { minLength: 1, maxLength: 12 });
  const targets = fc.array(fc.array(fc.constantFrom('a', 'b', 'ab', '', '%61'), { minLength: 1, maxLength: 5 }), {
    minLength: 20,
    maxLength: 20,
  });

  let matches = 0;
  const property = fc.property(routes, targets, (declared, paths) => {
    const table = declared.map(([nests, own]) => ({
      nests: nests.map((make) => make().condition),
      condition: own().condition,
    }));
    const matchers = table.map(({ nests, condition }) =>
      [...nests.map((each) => compile(each, true)), compile(condition, false)].reduce(bothMatcher),
    );
    const lookUp = indexRoutes(table);
    for (const target of paths.map((each) => `/${each.join('/')}`)) {
      const matching = (positions) =>
        positions.filter((position) =>
          matchers[position](new MatchAttempt(undefined, splitPath(target), 'GET', 'nothing')),
        );
      const expected = matching([...table.keys()]);
      matches += expected.length;
      assert.deepEqual(matching(lookUp(target).candidates), expected);
    }
  });
  fc.assert(property, { seed: 42, numRuns: 1000 });
  assert.ok(matches > 5000);
});

test('of 1,000 routes, only the one that fits is tried', () => {
  const lookUp = indexRoutes(
    Array.from({ length: 1000 }, (_, index) => ({ nests: [], condition: GET(`/{tenant}/r${index}/{id}`).condition })),
  );
  assert.deepEqual(lookUp('/acme/r999/7').candidates, [999]);
});

test('the first match wins, however exact a later one is', () =>
  get(route(GET('/{id}'), named('variable')).andRoute(GET('/new'), named('literal')), '/new').expectText('variable'));

test('nests consume whole segments, share variables, and fall through', async () => {
  const inner = route(GET('/'), (request) => ok(request.pattern)).andRoute(GET('/items/{id}'), (request) =>
    ok([request.pattern, request.pathVariables]),
  );
  const routes = nest(path('/shops/{shop}'), inner).andRoute(GET('/shops/{other}/about'), variables);
  for (const target of ['/shops/1', '/shops/1/']) await get(routes, target).expectText('/shops/{shop}');
  await get(routes, '/shops/1/items/2').expectJson(['/shops/{shop}/items/{id}', { shop: '1', id: '2' }]);
  await get(routes, '/shops/1/about').expectJson({ other: '1' });
  await get(nest(path('/a/'), route(GET('/'), named('hit'))), '/a').expectStatus(404);
  await get(route(path('/{a}/x').and(method('PUT')).or(path('/{b}/x')), variables), '/1/x').expectJson({ b: '1' });
});

test('every method has its predicate', async () => {
  for (const [name, predicate] of Object.entries({
    GET,
    HEAD,
    POST,
    PUT,
    PATCH,
    DELETE,
    OPTIONS,
    PURGE: (at) => method('purge').and(path(at)),
  })) {
    await bind(route(predicate('/x'), named('hit')))
      .method(name)
      .uri('/x')
      .exchange()
      .expectStatus(200);
  }
});

test('headers, query parameters, cookies and plain functions select routes', async () => {
  const client = bind(
    route(header('X-Beta', /^y/g), named('header'))
      .andRoute(queryParam('v', '2'), named('query'))
      .andRoute(cookie('plan'), named('cookie'))
      .andRoute(
        path('/{n}').and((request) => request.pathVariable('n') > 5),
        named('function'),
      )
      .andRoute(all(), named('rest')),
  );
  for (const _ of [1, 2]) await client.get().header('x-beta', 'yes').exchange().expectText('header');
  await client.get().query({ v: 2 }).exchange().expectText('query');
  await client.get().cookie('plan', '').exchange().expectText('cookie');
  await client.get().uri('/6').exchange().expectText('function');
  await client.get().uri('/5?v=1').header('x-beta', 'no').exchange().expectText('rest');
});

test('an async predicate is a fault, not a match', () =>
  get(
    route(async () => false, named('secret')),
    '/',
  ).expectStatus(500));

test('a miss gets the status that is true', async () => {
  const client = bind(
    route(GET('/doc').and(accept('text/csv')), named('csv'))
      .andRoute(PUT('/doc').and(contentType('application/json')).and(accept('text/csv')), named('put'))
      .andRoute(GET('/hidden').and(header('x-key')), named('hidden')),
  );
  await client
    .get()
    .uri('/nothing')
    .exchange()
    .expectStatus(404)
    .expectHeader('content-type', 'application/problem+json');
  await client.delete().uri('/hidden').exchange().expectStatus(404);
  await client.delete().uri('/doc').exchange().expectStatus(405).expectHeader('allow', 'GET, HEAD, PUT, OPTIONS');
  await client.options().uri('/doc').exchange().expectStatus(204).expectHeader('allow', 'GET, HEAD, PUT, OPTIONS');
  await client
    .get()
    .uri('/doc')
    .accept('text/html')
    .exchange()
    .expectStatus(406)
    .expectJsonLike({ detail: /text\/csv/ });
  await client
    .put()
    .uri('/doc')
    .accept('text/html')
    .bodyValue('x')
    .exchange()
    .expectStatus(415)
    .expectJsonLike({ detail: /application\/json/ });
  await client.put().uri('/doc').accept('text/html').bodyValue({}).exchange().expectStatus(406);
});

test('HEAD is served by GET, unless a route of its own or an earlier guard matches', async () => {
  const status = (code) => () => ServerResponse.status(code).bodyValue('four');
  const client = bind(
    route(path('/closed'), status(403))
      .andRoute(GET('/{any}'), status(200))
      .andRoute(HEAD('/own'), status(202))
      .andRoute(all(), status(410)),
  );
  await client.head().uri('/plain').exchange().expectStatus(200).expectHeader('content-length', '4').expectText('');
  await client.head().uri('/own').exchange().expectStatus(202);
  await client.head().uri('/closed').exchange().expectStatus(403);
});

test('a router prints as a table', () => {
  const routes = nest(
    path('/orders'),
    route(GET('/{id}').and(accept('text/csv').or(header('x-csv').negate())), variables),
  );
  assert.equal(String(routes), '/orders › GET /{id} && (accept(text/csv) || !(header(x-csv)))  →  variables');
});
