import assert from 'node:assert/strict';
import { test } from 'node:test';
import * as v from 'valibot';
import { authentication, endpoint, GET } from '../../../src/lib/contract/index.ts';
import { bearerToken, rateLimit } from '../../../src/lib/filters/index.ts';
import { Mono, route } from '../../../src/lib/index.ts';
import { bind, ok } from '../../support/server.ts';

const BEARER = { type: 'http', scheme: 'bearer' };
const guarded = (auth) =>
  route(endpoint(GET('/'), { auth, responses: { 200: v.unknown() } }), (_, input) => ok(input.auth));
const as = (client, token) =>
  client
    .get()
    .header('authorization', ...(token ? [`Bearer ${token}`] : []))
    .exchange();

test('filters and the endpoint share one look-up, of any kind', async () => {
  for (const give of [(value) => value, async (value) => value, (value) => Mono.delay(1).map(() => value)]) {
    const seen = [];
    let lookUps = 0;
    const user = authentication(BEARER, (request) =>
      give(++lookUps && request.headers.has('authorization') && { name: 'Ada' }),
    );
    const noting = async (request, next) => {
      seen.push(...(await Promise.all([user.of(request), user.of(request)])));
      return await next(request);
    };
    const client = bind(guarded(user), { filters: [noting] });
    await as(client, 'a').expectJson({ name: 'Ada' });
    await as(client).expectStatus(401);
    assert.deepEqual([seen, lookUps], [[{ name: 'Ada' }, { name: 'Ada' }, undefined, undefined], 2]);
  }
});

test('a changed credential, or a fault, is looked up again', async () => {
  let lookUps = 0;
  const user = authentication(BEARER, async (request) =>
    ++lookUps === 1 ? assert.fail('down') : { token: request.headers.get('authorization') },
  );
  const swapping = async (request, next) => {
    await assert.rejects(async () => await user.of(request), /down/);
    assert.deepEqual(await user.of(request), { token: 'Bearer a' });
    return await next(request.mutate().header('authorization', 'Bearer b').build());
  };
  await as(bind(guarded(user), { filters: [swapping] }), 'a').expectJson({ token: 'Bearer b' });
});

test('bearerToken is an authentication, and a wrong token is a stranger to a filter', async () => {
  const user = authentication(BEARER, bearerToken('old', 'new'));
  const seen = [];
  const noting = (request, next) =>
    user
      .of(request)
      .doOnNext((caller) => seen.push(caller))
      .andThen(next(request));
  const client = bind(guarded(user), { filters: [noting] });
  await as(client, 'new').expectJson({ index: 1 });
  await as(client, 'wrong')
    .expectStatus(401)
    .expectHeader('www-authenticate', /invalid_token/);
  await as(client)
    .expectStatus(401)
    .expectHeader('www-authenticate', /^Bearer/);
  assert.deepEqual(seen, [{ index: 1 }]);
});

test('a rate limit can count each user apart', async () => {
  const user = authentication(BEARER, bearerToken('ada', 'bob'));
  const client = bind(
    guarded(user).filter(rateLimit({ limit: 1, key: (request) => user.of(request).map(({ index }) => index) })),
  );
  const statuses = [];
  for (const token of ['ada', 'bob', 'ada', 'guess', 'guess']) statuses.push((await as(client, token)).status);
  assert.deepEqual(statuses, [200, 200, 429, 401, 429]);
});

test('a token that one way refuses is offered to the next way that reads the same header', async () => {
  const [admin, ops] = ['admin', 'ops'].map((token) => authentication(BEARER, bearerToken(token)));
  const user = authentication(BEARER, (request) => request.headers.get('authorization') === 'Bearer ada' && 'Ada');
  const browser = authentication({ type: 'apiKey', in: 'cookie', name: 'session' }, () => 'browser');
  for (const auth of [
    admin.or(ops).or(user),
    admin.or(user.or(ops)),
    user.or(ops).or(admin).optional,
    admin.or(browser).or(user).or(ops),
  ]) {
    const seen = [];
    const noting = async (request, next) => seen.push(await auth.of(request)) && (await next(request));
    const client = bind(guarded(auth), { filters: [noting] });
    for (const token of ['admin', 'ops', 'ada']) await as(client, token).expectStatus(200);
    await as(client, 'wrong')
      .expectStatus(401)
      .expectHeader('www-authenticate', /invalid_token/);
    assert.deepEqual(seen, [{ index: 0 }, { index: 0 }, 'Ada', undefined]);
  }
});
