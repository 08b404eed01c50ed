import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import * as v from 'valibot';
import * as z from 'zod';
import { WebClient } from '../../../src/lib/client/index.ts';
import { bytesOf, clientFor, endpoint, fetchClientFor, GET, PUT } from '../../../src/lib/contract/index.ts';
import { Flux, route, ServerResponse } from '../../../src/lib/index.ts';
import { sendFile } from '../../../src/lib/resources/index.ts';
import { served } from '../../support/contracts.ts';
import { ok, onEachEngine } from '../../support/server.ts';
import { until } from '../../support/wait.ts';

async function textOf(chunks) {
  const all = [];
  for await (const chunk of chunks) all.push(chunk);
  return Buffer.concat(all).toString();
}

const clientsOf = (endpoints, baseUrl) => [
  clientFor(endpoints, WebClient.create(baseUrl)),
  fetchClientFor(endpoints, { baseUrl }),
];

onEachEngine('both clients stream an upload, which its route bounds', async (listen) => {
  const put = endpoint(PUT('/'), { body: bytesOf('text/csv'), responses: { 200: v.string() } });
  const routes = route(put, async (_, { body }) => ok(await textOf(body))).limits({ bodyBytes: 10 });
  const server = await listen(routes);
  async function* slowly(...pieces) {
    yield* pieces;
  }
  for (const client of clientsOf({ put }, server.url)) {
    for (const body of [
      'a,é',
      Buffer.from('a,é'),
      new Blob(['a,é'], { type: 'x/guessed' }),
      ['a,', 'é'],
      slowly('a', ',é'),
    ])
      assert.equal(await client.put({ body }), 'a,é');
    for (const body of ['x'.repeat(11), slowly('x'.repeat(6), 'x'.repeat(6))])
      await assert.rejects(async () => await client.put({ body }), { status: 413 });
  }
  const send = (body, headers) => server.fetch('/', { method: 'PUT', body, headers });
  assert.equal((await send('a', { 'content-type': 'text/plain' })).status, 415);
  assert.equal(await (await send('a', { 'content-type': 'TEXT/CSV; charset=utf-8' })).text(), 'a');
});

onEachEngine('a compressed upload is decoded, and its decoded size is bounded', async (listen) => {
  const put = endpoint(PUT('/'), { body: bytesOf(), responses: { 200: v.string() } });
  const server = await listen(route(put, async (_, { body }) => ok(await textOf(body))).limits({ bodyBytes: 100 }));
  const send = (text) =>
    server.fetch('/', { method: 'PUT', body: gzipSync(text), headers: { 'content-encoding': 'gzip' } });
  assert.equal(await (await send('abc')).text(), 'abc');
  assert.equal((await send('x'.repeat(101))).status, 413);
});

onEachEngine('a download has backpressure, and leaving it cancels its source', async (listen) => {
  const get = endpoint(GET('/'), { responses: { 200: bytesOf('text/csv') } });
  let [made, cancels] = [0, 0];
  const endless = Flux.range(0, 1e6)
    .map(() => Buffer.alloc(65_536, ++made))
    .doOnCancel(() => cancels++);
  const server = await listen(route(get, () => ServerResponse.ok().body(endless)));
  for (const [index, client] of clientsOf({ get }, server.url).entries()) {
    for await (const chunk of client.get()) if (chunk.length > 0) break;
    await until(() => cancels === index + 1);
  }
  assert.ok(made < 2000, `${made} chunks`);
});

test('bytes get the declared type, in whatever way the handler gives them', async () => {
  for (const reply of [
    () => ServerResponse.ok().body(Flux.just('a,', 'b')),
    () => ServerResponse.ok().rawBody(['a,', Buffer.from('b')]),
    () => ok('a,b'),
    () => ok(Buffer.from('a,b')),
    () => ok(new Blob(['a,b'])),
  ]) {
    const { raw, call, fetchCall } = served({ responses: { 200: bytesOf('text/csv') } }, reply);
    assert.match((await raw.post().exchange()).headers.get('content-type'), /^text\/csv/);
    assert.deepEqual([await textOf(call()), await textOf(fetchCall())], ['a,b', 'a,b']);
  }
  const leaking = served({ responses: { 200: bytesOf() } }, () => ok({ secret: 1 }));
  await leaking.raw.post().exchange().expectStatus(500);
});

onEachEngine('sendFile answers for bytesOf, with its ranges and conditions', async (listen) => {
  const get = endpoint(GET('/'), {
    responses: { 200: bytesOf('application/json') },
    responseHeaders: { 200: v.object({ etag: v.string(), 'content-disposition': v.string() }) },
  });
  const server = await listen(route(get, (request) => sendFile(request, 'package.json', { download: true })));
  const { headers, body } = await fetchClientFor({ get }, { baseUrl: server.url }).get.entity();
  assert.equal(await textOf(body), readFileSync('package.json', 'utf8'));
  const statusWith = async (sent) => (await server.fetch('/', { headers: sent })).status;
  const conditions = [
    { range: 'bytes=0-0' },
    { 'if-none-match': headers.etag },
    { 'if-match': '"x"' },
    { range: 'bytes=9999999-' },
  ];
  assert.deepEqual(await Promise.all(conditions.map(statusWith)), [206, 304, 412, 416]);
  const seen = clientFor({ get }, WebClient.create(server.url)).get.entity({}, (entity) =>
    entity.body.take(1).map(() => entity.headers),
  );
  assert.deepEqual(await seen.collectList(), [headers]);
});

test('the document describes bytes and headers', () => {
  const { operation } = served({
    body: bytesOf('image/png', 'image/jpeg'),
    responses: { 201: bytesOf() },
    responseHeaders: { 201: v.object({ Location: v.string(), 'x-count': v.optional(v.number()) }) },
  });
  const [{ requestBody, responses }, schema] = [operation(), { type: 'string', format: 'binary' }];
  assert.deepEqual(requestBody, { required: true, content: { 'image/png': { schema }, 'image/jpeg': { schema } } });
  assert.deepEqual(responses[201], {
    description: 'Created',
    content: { 'application/octet-stream': { schema } },
    headers: {
      Location: { required: true, schema: { type: 'string' } },
      'x-count': { required: false, schema: { type: 'number' } },
    },
  });
});

test('both clients read declared headers with their types, and a missing one is a fault of the server', async () => {
  const at = new Date('2030-01-02T03:04:05Z');
  for (const l of [v, z]) {
    const contract = {
      responses: { 201: l.object({ id: l.number() }), 204: null },
      responseHeaders: {
        201: l.object({
          Location: l.string(),
          'last-modified': l.date(),
          'x-count': l.number(),
          'x-new': l.optional(l.boolean()),
        }),
      },
    };
    const created = () => ServerResponse.created('/7').lastModified(at).header('x-count', 3).bodyValue({ id: 7 });
    const headers = { Location: '/7', 'last-modified': at, 'x-count': 3 };
    for (const name of ['call', 'fetchCall']) {
      assert.deepEqual(await served(contract, created)[name].entity(), { status: 201, headers, body: { id: 7 } });
      const empty = served(contract, () => ServerResponse.noContent().build());
      assert.deepEqual(await empty[name].entity(), { status: 204, headers: {}, body: undefined });
      const forgetful = () => ServerResponse.created('/7').bodyValue({ id: 7 });
      await assert.rejects(async () => await served(contract, forgetful)[name].entity(), { status: 500 });
      const unchecked = served(contract, forgetful, { exactResponses: false });
      await assert.rejects(async () => await unchecked[name].entity(), /last-modified does not fit/);
    }
  }
  assert.throws(() => served({ responses: { 200: null }, responseHeaders: { 201: v.object({}) } }), /no such response/);
  assert.throws(() => served({ responses: { 200: null }, responseHeaders: { 200: v.string() } }), /needs an object/);
});
