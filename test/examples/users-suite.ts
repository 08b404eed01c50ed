import assert from 'node:assert/strict';
import { usersClient } from '../../src/examples/users/endpoints.ts';
import { Flux } from '../../src/lib/index.ts';
import { StepVerifier, WebTestClient } from '../../src/lib/testing/index.ts';
import { startService } from '../support/process.ts';
import { until } from '../support/wait.ts';

export const USERS = ['dist/examples/users/main.js'];

export async function startUsers(t, env, { ready = true } = {}) {
  const service = await startService(t, env, USERS);
  if (ready) await until(async () => (await service.get('/ready')).status === 200, 'the database');
  const http = WebTestClient.bindToServer(service.url);
  return { ...service, http, users: usersClient(http.webClient) };
}

/** Follows the feed. It resolves once a change is sure to be heard. */
export async function follow(t, { users }) {
  const heard = [];
  const feed = users
    .changes()
    .onErrorResume(() => [])
    .subscribe((change) => heard.push(change));
  t.after(() => feed.dispose());
  await until(async () => {
    await users.remove({ path: await users.create({ body: { name: 'Probe', age: 0 } }) });
    return heard.some(({ type }) => type === 'deleted');
  });
  // A service that had only just begun to listen has sent a reset by now.
  const earlier = heard.length;
  return () => heard.slice(earlier).filter(({ user }) => user?.name !== 'Probe');
}

/** What the example does on any database. `env` names an empty one. */
export async function usersSuite(t, env) {
  const service = await startUsers(t, env);
  const { http, users } = service;

  await t.test('a user is created, read, changed and deleted, and the feed tells of each', async (each) => {
    const heard = await follow(each, service);
    const name = "Robert'); drop table users;-- 🌊";
    const created = await http
      .post()
      .uri('/users')
      .bodyValue({ name: ` ${name} `, age: 36 })
      .exchange()
      .expectStatus(201);
    const user = { id: created.json().id, name, age: 36 };
    await http.get().uri(created.headers.get('location')).exchange().expectJson(user);
    const older = await users.update({ path: user, body: { name, age: 37 } });
    await users.remove({ path: user });
    await until(() => heard().length >= 3);
    assert.deepEqual(heard(), [
      { type: 'created', user },
      { type: 'updated', user: older },
      { type: 'deleted', user: older },
    ]);
    for (const id of [user.id, '99999999999', '9'.repeat(30), 'abc']) {
      for (const request of [http.get(), http.delete(), http.put().bodyValue({ name, age: 1 })])
        await request.uri('/users/{id}', { id }).exchange().expectStatus(404);
    }
  });

  await t.test('one 400 lists every bad field', async () => {
    for (const [name, age] of [
      ['  ', -1],
      ['Admin', 151],
      ['a\0b', 1.5],
      ['x'.repeat(101), '7'],
    ]) {
      await http
        .post()
        .uri('/users')
        .bodyValue({ name, age })
        .exchange()
        .expectStatus(400)
        .expectJsonLike({ issues: [{ path: 'name' }, { path: 'age' }] });
    }
    await http
      .get()
      .uri('/users?minAge=9&maxAge=1')
      .exchange()
      .expectJsonLike({ status: 400, issues: [{ in: 'query', path: 'minAge' }] });
  });

  await t.test('an import stores all before its bad line, and says so', async () => {
    const lines = Array.from({ length: 2500 }, (_, index) =>
      JSON.stringify({ name: `User ${index}`, age: index % 100 }),
    );
    const upload = (text) =>
      http.post().uri('/users/import').contentType('application/x-ndjson').bodyValue(text).exchange();
    await upload([...lines, '', '{"name":"admin","age":1}', ...lines].join('\r\n')).expectJsonLike({
      status: 400,
      line: 2502,
      stored: 2500,
    });
    await upload('{').expectJsonLike({ line: 1, stored: 0 });
    assert.deepEqual(await users.importAll({ body: Flux.just({ name: 'Last', age: 150 }) }), { stored: 1 });
    assert.deepEqual(
      await users
        .list()
        .map(({ name }) => name)
        .collectList(),
      [...lines.map((line) => JSON.parse(line).name), 'Last'],
    );
  });

  await t.test('the list follows Accept, within an age range', async () => {
    for (const type of ['application/json', 'application/x-ndjson', 'text/event-stream']) {
      const ages = http
        .get()
        .uri('/users?minAge=98&maxAge=99')
        .accept(type)
        .exchange()
        .expectHeader('content-type', type)
        .bodyToFlux();
      await StepVerifier.create(ages.map(({ age }) => age))
        .expectNext(98, 99, 98)
        .expectNextCount(47)
        .verifyComplete();
    }
  });

  await t.test('it has its probes and its document', async () => {
    for (const path of ['/health', '/ready']) await http.get().uri(path).exchange().expectStatus(200);
    await http
      .get()
      .uri('/openapi.json')
      .exchange()
      .expectJsonLike({ paths: { '/users/{id}': { put: { operationId: 'update' } } } });
    assert.deepEqual(
      service.logs().filter(({ level }) => level === 'error'),
      [],
    );
  });

  await t.test('a write that was acknowledged survives kill -9', async (each) => {
    const acknowledged = [];
    const writing = Flux.range(0, 100_000)
      .flatMap((index) => users.create({ body: { name: `Late ${index}`, age: 149 } }), 8)
      .doOnNext((user) => acknowledged.push(user));
    const cut = StepVerifier.create(writing, { timeout: 60_000 })
      .thenConsumeWhile(() => true)
      .verifyError();
    await until(() => acknowledged.length > 50);
    service.child.kill('SIGKILL');
    await Promise.all([service.exited, cut]);

    const restarted = await startUsers(each, env);
    const stored = await restarted.users.list({ query: { minAge: 149, maxAge: 149 } }).collectList();
    assert.deepEqual(
      acknowledged.filter(({ id, name }) => !stored.some((user) => user.id === id && user.name === name)),
      [],
    );
    restarted.child.kill('SIGTERM');
    assert.equal(await restarted.exited, 0);
  });
}
