import assert from 'node:assert/strict';
import { test } from 'node:test';
import * as v from 'valibot';
import { WebClient } from '../../../src/lib/client/index.ts';
import * as browser from '../../../src/lib/contract/browser.ts';
import * as server from '../../../src/lib/contract/index.ts';
import { Flux, route, ServerResponse, ServerSentEvent } from '../../../src/lib/index.ts';
import { served } from '../../support/contracts.ts';
import { listen, ok } from '../../support/server.ts';
import { until } from '../../support/wait.ts';

const { authentication, clientFor, endpoint, eventsOf, fetchClientFor, GET, socketOf, streamOf, withLookUp } = server;
const Row = v.object({ at: v.date(), big: v.bigint() });
const ROWS = [0, 1].map((n) => ({ at: new Date(n), big: 2n ** 64n + BigInt(n) }));

async function listOf(source) {
  const all = [];
  for await (const each of source) all.push(each);
  return all;
}

test('a stream travels both ways, in each of its formats', async () => {
  for (const types of [[], ['application/json'], ['application/x-ndjson']]) {
    const stream = streamOf(Row, ...types);
    const { fetchCall } = served({ body: stream, responses: { 200: stream } }, async ({ body }) =>
      ServerResponse.ok().body(await body.collectList()),
    );
    for (const rows of [ROWS, []])
      for (const body of [rows, Flux.from(rows)]) assert.deepEqual(await listOf(fetchCall({ body })), rows);
  }
  const asEvents = served({ responses: { 200: streamOf(Row, 'text/event-stream') } }, () =>
    ServerResponse.ok().body(ROWS),
  );
  assert.deepEqual(await listOf(asEvents.fetchCall()), ROWS);
});

test('events keep their ids, names and types, wherever the chunks are cut', async () => {
  const get = endpoint(GET('/'), { responses: { 200: eventsOf(v.union([v.string(), v.number()])) } });
  const answering = (text) => {
    const bytes = [...Buffer.from(text)].map((byte) => Uint8Array.of(byte));
    const fetch = async () =>
      new Response(ReadableStream.from(bytes), { headers: { 'content-type': 'text/event-stream' } });
    return listOf(fetchClientFor({ get }, { fetch }).get());
  };
  assert.deepEqual(
    await answering('\ufeffid:1\r\ndata:7\r\n\r\n:\n\nevent:a\ndata:é\ndata:b\n\ndata:"7"\n\nevent:reset\ndata:\n\n'),
    [
      new ServerSentEvent({ id: '1', data: 7 }),
      new ServerSentEvent({ event: 'a', data: 'é\nb' }),
      new ServerSentEvent({ data: '7' }),
      new ServerSentEvent({ event: 'reset' }),
    ],
  );
  await assert.rejects(answering('data:7\n'), /ends in the middle of an event/);
});

test('an error has its status and its checked body, and a wrong answer names its field', async () => {
  const contract = { responses: { 200: Row, 409: v.object({ at: v.date() }) } };
  const conflict = served(contract, () => ServerResponse.status(409).bodyValue({ at: new Date(5) }));
  const error = await conflict.fetchCall().catch((thrown) => thrown);
  assert.ok(error instanceof server.FetchResponseError);
  assert.deepEqual([error.status, error.body], [409, { at: new Date(5) }]);
  const wrong = served(contract, () => ok({ at: 'secret', big: 1 }), { exactResponses: false });
  await assert.rejects(wrong.fetchCall(), {
    code: 'SLUICE_INVALID_RESPONSE',
    message: /: at does not fit the contract$/,
  });
  await assert.rejects(wrong.fetchCall({ bodi: 1 }), /nearest one is "body"/);
});

test('a signal ends a call and a stream, and the server sees that', async (t) => {
  const endpoints = {
    wait: endpoint(GET('/wait'), { responses: { 204: null } }),
    feed: endpoint(GET('/feed'), { responses: { 200: streamOf(v.number()) } }),
  };
  let [began, cancels] = [false, 0];
  const never = Flux.never().doOnCancel(() => cancels++);
  const routes = route(endpoints.wait, () => {
    began = true;
    return never.next();
  }).andRoute(endpoints.feed, () => ServerResponse.ok().body(Flux.just(1).concatWith(never)));
  const client = fetchClientFor(endpoints, { baseUrl: (await listen(t, routes)).url });
  const [first, second] = [new AbortController(), new AbortController()];
  const waiting = client.wait({ signal: first.signal });
  await until(() => began);
  first.abort();
  await assert.rejects(waiting, { name: 'AbortError' });
  await assert.rejects(
    async () => {
      for await (const _ of client.feed({ signal: second.signal })) second.abort();
    },
    { name: 'AbortError' },
  );
  await until(() => cancels === 2);
});

test('a shared file declares the scheme, and the server supplies the look-up', async (t) => {
  const [user, admin] = [
    authentication({ type: 'http', scheme: 'bearer' }),
    authentication({ type: 'apiKey', in: 'query', name: 'key' }),
  ];
  const responses = { 200: v.string() };
  const shared = {
    me: endpoint(GET('/me'), { auth: user, responses }),
    maybe: endpoint(GET('/maybe'), { auth: admin.or(user).optional, responses }),
  };
  const answer = (_, { auth = 'nobody' }) => ok(auth);
  assert.throws(() => route(shared.me, answer), /GET \/me has no look-up for the header Authorization: Bearer/);
  const half = withLookUp(
    shared,
    user,
    async (request) => request.headers.get('authorization') === 'Bearer t' && 'Ada',
  );
  assert.throws(() => route(half.maybe, answer), /no look-up for the query parameter key/);
  const byKey = authentication({ type: 'apiKey', in: 'query', name: 'key' }, (request) => request.queryParam('key'));
  const { me, maybe } = withLookUp(half, admin, byKey);
  const { url } = await listen(t, route(me, answer).andRoute(maybe, answer));
  const client = fetchClientFor(shared, { baseUrl: `${url}/` });
  assert.deepEqual(
    [await client.me({ auth: async () => 't' }), await client.maybe(), await client.maybe({ auth: 'a&b' })],
    ['Ada', 'nobody', 'a&b'],
  );
  await assert.rejects(client.me({ auth: 'wrong' }), { status: 401 });
  assert.throws(() => withLookUp(shared, byKey, () => 1), /has no look-up yet/);
});

test("a browser's endpoint has the method and the template of the server's", () => {
  for (const method of ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'])
    for (const pattern of ['', 'a/{id:\\d{2}}/{*rest}', '/{a}.{b}/']) {
      const [own, theirs] = [browser, server].map((kit) => {
        const predicate = kit.accept('text/plain').and(kit[method](pattern)).and(kit.contentType('text/plain'));
        const { method: verb, template } = kit.endpoint(predicate, { responses: { 204: null } });
        return [verb, template];
      });
      assert.deepEqual(own, theirs);
    }
});

test('clientFor names the client that can open a WebSocket', async () => {
  const chat = endpoint(GET('/'), { responses: { 101: socketOf({ in: v.string(), out: v.string() }) } });
  await assert.rejects(
    async () => await clientFor({ chat }, WebClient.create('http://127.0.0.1:1')).chat(),
    /only fetchClientFor/,
  );
});

const answeredWith = (response, body, type) =>
  fetchClientFor(
    { get: endpoint(GET('/'), { responses: { 200: response } }) },
    { fetch: async () => new Response(body, { headers: { 'content-type': type } }) },
  ).get;

test('text is read in its declared charset', async () => {
  const latin = (text) => Buffer.from(text, 'latin1');
  assert.equal(await answeredWith(v.string(), latin('é'), 'text/plain; charset="ISO-8859-1"')(), 'é');
  const lines = answeredWith(streamOf(v.string()), latin('"é"\n'), 'application/x-ndjson;charset=latin1');
  assert.deepEqual(await listOf(lines()), ['é']);
});

test('events may end in CR, and a page in their place is refused and cancelled', async () => {
  const events = eventsOf(v.number());
  assert.deepEqual(await listOf(answeredWith(events, 'data:1\r\r', 'text/event-stream')()), [
    new ServerSentEvent({ data: 1 }),
  ]);
  let cancels = 0;
  const page = new ReadableStream({ cancel: () => void cancels++ });
  await assert.rejects(listOf(answeredWith(events, page, 'text/html')()), /not an event stream/);
  assert.equal(cancels, 1);
});

test('after an abort, a stream gives none of the elements that had arrived', async () => {
  const [stop, seen] = [new AbortController(), []];
  const numbers = answeredWith(streamOf(v.number()), '[1,2,3]', 'application/json');
  await assert.rejects(
    async () => {
      for await (const number of numbers({ signal: stop.signal })) {
        seen.push(number);
        stop.abort();
      }
    },
    { name: 'AbortError' },
  );
  assert.deepEqual(seen, [1]);
});

test('neither a path variable nor a redirect takes the credential to another host', async (t) => {
  const auth = authentication({ type: 'apiKey', in: 'header', name: 'x-key' });
  const get = endpoint(GET('/{*rest}'), { auth, responses: { 200: v.string() } });
  const fetch = async (url) => new Response(new URL(url, 'http://own.test').href);
  assert.equal(
    await fetchClientFor({ get }, { fetch }).get({ path: { rest: '//other.test/a' } }),
    'http://own.test//other.test/a',
  );
  const other = await listen(
    t,
    route(GET('/'), () => ok('reached')),
  );
  const own = await listen(
    t,
    route(GET('/a'), () => ServerResponse.status(302).header('location', other.url).build()),
  );
  await assert.rejects(fetchClientFor({ get }, { baseUrl: own.url, auth: 'k' }).get({ path: { rest: 'a' } }), {
    status: 302,
  });
});

test('a socket reports that it could not be opened, and an abort drops its unread messages', async (t) => {
  const own = globalThis.WebSocket;
  t.after(() => Object.assign(globalThis, { WebSocket: own }));
  const sockets = [];
  globalThis.WebSocket = class {
    constructor() {
      sockets.push(this);
    }
    close() {}
  };
  const chat = endpoint(GET('/'), { responses: { 101: socketOf({ in: v.string(), out: v.string() }) } });
  const [client, stop] = [fetchClientFor({ chat }, { baseUrl: 'http://own.test' }), new AbortController()];
  const [refused, opened] = [client.chat(), client.chat({ signal: stop.signal })];
  await until(() => sockets.length === 2);
  sockets[0].onerror();
  await assert.rejects(refused, /chat could not be opened/);
  sockets[1].onopen();
  sockets[1].onmessage({ data: 'unread' });
  stop.abort();
  await assert.rejects((await opened)[Symbol.asyncIterator]().next(), { name: 'AbortError' });
});

test('a second contract cannot replace the one that protects an endpoint', () => {
  const responses = { 204: null };
  const guarded = endpoint(GET('/'), { auth: authentication({ type: 'http', scheme: 'bearer' }), responses });
  assert.throws(() => endpoint(guarded, { responses }), /already has a contract/);
});
