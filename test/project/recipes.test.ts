import assert from 'node:assert/strict';
import { createHmac } from 'node:crypto';
import { test } from 'node:test';
import { GET, POST, route, ServerResponse, toHttpHandler } from 'sluice';
import { sessions } from 'sluice/session';
import { WebTestClient } from 'sluice/testing';
import { runSample } from '../support/docs.ts';
import { upstream } from '../support/upstream.ts';

const recipe = (t, page, name) => runSample(t, `docs/${page}.md`, ({ path }) => path === name);
const ok = (value) => ServerResponse.ok().bodyValue(value);

test('the webhook recipe accepts only the bytes that were signed', async (t) => {
  const { signedWith } = await recipe(t, 'routing', 'webhook.ts');
  const routes = route(POST('/'), (request) => request.bodyToMono().map(ok)).filter(signedWith('secret'));
  const client = WebTestClient.bindToRouterFunction(routes);
  const post = (body, ...signature) =>
    client
      .post()
      .uri('/')
      .contentType('application/json')
      .header('x-signature', ...signature)
      .bodyValue(body)
      .exchange();
  const body = '{ "name":  "Zoë" }\n';
  const signature = `sha256=${createHmac('sha256', 'secret').update(body).digest('hex')}`;
  await post(body, signature).expectStatus(200).expectText('{"name":"Zoë"}');
  await post('{"name":"Zoë"}', signature).expectStatus(403);
  await post(body, 'sha256=0').expectStatus(403);
  await post(body).expectStatus(403);
});

test("the session recipe ends a user's other sessions, and nobody else's", async (t) => {
  const { signIn, signedIn } = await recipe(t, 'sessions', 'signed-in.ts');
  const users = { ada: { name: 'ada', generation: 0 }, bob: { name: 'bob', generation: 0 } };
  const find = async (name) => users[name];
  const routes = route(POST('/in/{name}'), (request) =>
    signIn(request, users[request.pathVariable('name')]).then(() => ok('in')),
  )
    .andRoute(GET('/me'), async (request) => ok((await signedIn(request, find)).name))
    .andRoute(POST('/password'), async (request) => {
      const user = await signedIn(request, find);
      user.generation++;
      await signIn(request, user);
      return ok('changed');
    });
  const handler = toHttpHandler(routes, { filters: [sessions()] });
  const browsers = [];
  for (const name of ['ada', 'ada', 'bob']) {
    browsers.push(WebTestClient.bindToHttpHandler(handler, { cookies: true }));
    await browsers.at(-1).post().uri(`/in/${name}`).exchange().expectStatus(200);
    await browsers.at(-1).get().uri('/me').exchange().expectText(name);
  }
  await browsers[0].post().uri('/password').exchange().expectStatus(200);
  for (const [index, status] of [200, 403, 200].entries())
    await browsers[index].get().uri('/me').exchange().expectStatus(status);
});

test('the guarded client reaches only the addresses that it allows', async (t) => {
  const { guardedClient } = await recipe(t, 'clients', 'guarded-client.ts');
  const { url } = await upstream(t, (_, response) => response.end('hello'));
  const get = (isAllowed, target) => {
    const client = guardedClient(isAllowed);
    t.after(() => client.close());
    return Promise.resolve(client.get().uri(target).retrieve().bodyToText());
  };
  for (const target of [url, url.replace('127.0.0.1', 'localhost')]) {
    assert.equal(await get((address) => address === '127.0.0.1', target), 'hello');
    await assert.rejects(
      get(() => false, target),
      /lookup gave no address/,
    );
  }
});
