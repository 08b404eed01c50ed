import assert from 'node:assert/strict';
import { test } from 'node:test';
import { runInNewContext } from 'node:vm';
import { Validator } from '@seriousme/openapi-schema-validator';
import * as v from 'valibot';
import { authentication, clientFor, endpoint, GET, openApi, POST } from '../../../src/lib/contract/index.ts';
import { Context, HttpError, Mono, route } from '../../../src/lib/index.ts';
import { bearerJwt } from '../../../src/lib/oidc/index.ts';
import { sessionOf, sessions } from '../../../src/lib/session/index.ts';
import { startProvider } from '../../support/provider.ts';
import { bind, listen, ok } from '../../support/server.ts';
import { head } from '../../support/socket.ts';
import { until } from '../../support/wait.ts';

const BEARER = { type: 'http', scheme: 'bearer' };
const INFO = { title: 'T', version: '1' };
const me = (auth) => endpoint(GET('/me'), { auth, responses: { 200: v.unknown() } });
const serving = (auth) => route(me(auth), (_, input) => ok({ caller: input.auth }));
const ask = (auth, headers = {}) => bind(serving(auth)).get().uri('/me').headers(headers).exchange();

test('the caller comes as a value, a promise or a Mono, and nothing is a 401', async () => {
  for (const wrap of [(value) => value, async (value) => value, (value) => Mono.delay(1).thenReturn(value)]) {
    for (const caller of ['ada', 1]) await ask(authentication(BEARER, () => wrap(caller))).expectJson({ caller });
    for (const nothing of [undefined, null, false, '', 0, []]) {
      const user = authentication(BEARER, () => wrap(nothing));
      await ask(user).expectStatus(401).expectHeader('www-authenticate', 'Bearer');
      await ask(user.optional).expectJson({});
    }
  }
  await ask(authentication(BEARER, () => Mono.empty())).expectStatus(401);
  await ask(authentication(BEARER, () => Promise.reject(new HttpError(403))).optional).expectStatus(403);
});

test('a stranger is refused before the body has come, and a client that leaves cancels the search', async (t) => {
  let cancelled = false;
  const search = Mono.never().doOnCancel(() => (cancelled = true));
  const auth = authentication(BEARER, (request) => (request.query ? search : undefined));
  const server = await listen(
    t,
    route(endpoint(POST('/'), { auth, body: v.string(), responses: { 204: null } }), assert.fail),
  );
  await (await server.connect(head('POST /', 'Content-Length: 9000000000'))).untilText(/^HTTP\/1.1 401/);
  (await server.connect(head('POST /?wait'))).socket.end();
  await until(() => cancelled);
});

test('each scheme has its challenge, and the client puts the credential in its place', async () => {
  const header = (name) => (request) => request.headers.get(name);
  const key = (place) => ({ type: 'apiKey', in: place, name: 'key' });
  for (const [scheme, identify, auth, caller, challenge] of [
    [BEARER, header('authorization'), 't', 'Bearer t', 'Bearer'],
    [{ type: 'oauth2', flows: {} }, header('authorization'), async () => 't', 'Bearer t', 'Bearer'],
    [
      { type: 'http', scheme: 'basic' },
      header('authorization'),
      { username: 'é', password: 'b' },
      'Basic w6k6Yg==',
      'Basic realm="api", charset="UTF-8"',
    ],
    [key('header'), header('key'), 't', 't', 'ApiKey in="header", name="key"'],
    [key('query'), (request) => request.queryParam('key'), 'a&b', 'a&b', 'ApiKey in="query", name="key"'],
    [key('cookie'), (request) => request.cookie('key'), 'a;b', 'a;b', 'Cookie in="cookie", name="key"'],
  ]) {
    const user = authentication(scheme, identify);
    const [endpoints, { webClient }] = [{ me: me(user) }, bind(serving(user))];
    await ask(user).expectStatus(401).expectHeader('www-authenticate', challenge);
    assert.deepEqual(await clientFor(endpoints, webClient, { auth }).me(), { caller });
    assert.deepEqual(await clientFor(endpoints, webClient, { auth: 'other' }).me({ auth }), { caller });
    await assert.rejects(async () => clientFor(endpoints, webClient, { auth: () => undefined }).me(), { status: 401 });
  }
});

test('bearerJwt serves as the function, with its own scopes and an endpoint’s', async (t) => {
  const provider = await startProvider(t);
  const user = authentication(
    BEARER,
    bearerJwt({ issuer: provider.issuer, audience: 'urn:a', requiredScopes: ['read'] }),
  );
  const holding = async (scope) => ({
    authorization: `Bearer ${await provider.sign({ aud: 'urn:a', sub: 'ada', scope })}`,
  });
  await ask(user, await holding('read')).expectJsonLike({ caller: { subject: 'ada' } });
  await ask(user, await holding('write')).expectStatus(403);
  await ask(user.withScopes('write'), await holding('read write')).expectStatus(200);
  await ask(user.withScopes('write').optional, await holding('read'))
    .expectStatus(403)
    .expectHeader('www-authenticate', /insufficient_scope.*"write"/);
  await ask(user).expectStatus(401).expectHeader('www-authenticate', 'Bearer realm="api"');
  await ask(user.optional).expectJson({});
  await ask(user.optional, { authorization: 'Bearer x.y.z' }).expectStatus(401);

  const { security, responses } = openApi(serving(user.withScopes('write').optional), INFO).paths['/me'].get;
  assert.deepEqual(
    [security, Object.keys(responses)],
    [
      [{ bearer: ['read', 'write'] }, {}],
      ['200', '401', '403', 'default'],
    ],
  );
});

test('a session serves as the function, and either of two ways lets a caller in', async () => {
  const browser = authentication({ type: 'apiKey', in: 'cookie', name: 'session' }, (request) =>
    sessionOf(request).map((session) => session.get('user')),
  );
  const either = authentication(BEARER, (request) => request.headers.has('authorization') && 'program').or(browser);
  const routes = serving(either)
    .andRoute(POST('/in'), async (request) => ok([(await sessionOf(request)).set('user', 'ada')]))
    .filter(sessions());
  const client = bind(routes);
  const [cookie] = (await client.post().uri('/in').exchange()).headers.get('set-cookie').split(';');
  await client.get().uri('/me').header('cookie', cookie).exchange().expectJson({ caller: 'ada' });
  await client.get().uri('/me').header('authorization', 'x').exchange().expectJson({ caller: 'program' });
  await client
    .get()
    .uri('/me')
    .exchange()
    .expectHeader('www-authenticate', /^Bearer, Cookie/);

  const other = authentication({ ...BEARER, bearerFormat: 'JWT' }, () => 1);
  const document = openApi(
    routes.andRoute(endpoint(GET('/b'), { auth: other, responses: { 204: null } }), assert.fail),
    INFO,
  );
  assert.deepEqual(document.paths['/me'].get.security, [{ bearer: [] }, { session: [] }]);
  assert.deepEqual(Object.keys(document.components.securitySchemes), ['bearer', 'session', 'bearer2']);
  assert.deepEqual(await new Validator().validate(JSON.parse(JSON.stringify(document))), { valid: true });
});

test('what could not guard an endpoint is refused as it is declared', () => {
  assert.throws(() => authentication({ type: 'bearer' }, () => 1), /security scheme/);
  assert.throws(() => authentication(BEARER, (request, next) => next(request)), /not a filter/);
  assert.throws(() => me(() => 1), /authentication/);
});

test('requireAttribute gives the value, or an error that names the key', async () => {
  const tenant = Context.key('tenant');
  const routes = route(GET('/'), (request) => ok([request.requireAttribute(tenant)]));
  await bind(routes.filter((request, next) => next(request.mutate().attribute(tenant, 0).build())))
    .get()
    .exchange()
    .expectJson([0]);
  const client = bind(routes);
  await client.get().exchange().expectStatus(500);
  assert.deepEqual(
    [client.logs[0].err.code, /"tenant"/.test(client.logs[0].err.message)],
    ['SLUICE_NO_SUCH_ATTRIBUTE', true],
  );
});

test('a promise of nobody lets nobody in, inside a Mono or from another realm', async () => {
  for (const identify of [
    () => Mono.just('token').map(async () => undefined),
    () => runInNewContext('Promise.resolve()'),
  ]) {
    const auth = authentication({ type: 'http', scheme: 'bearer' }, identify);
    const secret = route(endpoint(GET('/'), { auth, responses: { 200: v.string() } }), () => ok('secret'));
    await bind(secret).get().uri('/').exchange().expectStatus(401);
  }
});
