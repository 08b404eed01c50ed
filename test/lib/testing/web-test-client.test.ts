import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Flux, GET, route, toHttpHandler } from '../../../src/lib/index.ts';
import { StepVerifier, WebTestClient } from '../../../src/lib/testing/index.ts';
import { listen, ok, streaming } from '../../support/server.ts';
import { until } from '../../support/wait.ts';

let cancelled = 0;
const routes = route(GET('/users/{id}'), (request) => ok({ id: request.pathVariable('id'), tags: ['a'] })).andRoute(
  GET('/count'),
  () => streaming(Flux.range(0, Infinity).doOnCancel(() => cancelled++)),
);

for (const [name, connect] of Object.entries({
  'a router': async () => WebTestClient.bindToRouterFunction(routes),
  'an HttpHandler': async () => WebTestClient.bindToHttpHandler(toHttpHandler(routes)),
  'a URL': async (t) => WebTestClient.bindToServer((await listen(t, routes)).url),
})) {
  test(`WebTestClient bound to ${name}`, async (t) => {
    const client = await connect(t);
    const user = client.get().uri('/users/{id}', { id: 'a/b' }).exchange();
    const response = await user
      .expectStatus(200)
      .expectHeader('Content-Type', /json/)
      .expectJson({ id: 'a/b', tags: ['a'] })
      .expectJsonLike({ id: /b$/ });
    assert.equal(response.json().id, 'a/b');

    for (const [wrong, message] of [
      [user.expectStatus(404), /GET \/users\/a%2Fb: expected status 404, but got 200\n200 {"id"/],
      [
        user.expectHeader('content-type', undefined),
        /expected header content-type undefined, but got 'application\/json'/,
      ],
      [user.expectJson({ id: 'a/b' }), /expected JSON { id: 'a\/b' }, but got { id: 'a\/b', tags/],
      [user.expectJsonLike({ tags: [] }), /expected JSON like/],
      [user.expectText('x'), /expected body 'x'/],
    ]) {
      await assert.rejects(async () => await wrong, { name: 'AssertionError', message });
    }

    for (const type of ['application/json', 'application/x-ndjson', 'text/event-stream']) {
      const before = cancelled;
      const count = client.get().uri('/count').accept(type).exchange();
      await StepVerifier.create(count.expectStatus(200).bodyToFlux()).expectNext(0, 1, 2).thenCancel().verify();
      await until(() => cancelled === before + 1);
    }
    await StepVerifier.create(user.expectStatus(201).bodyToFlux()).verifyError(/expected status 201/);
  });
}
