import assert from 'node:assert/strict';
import { createReadStream, readFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { Flux, ServerResponse } from '../../../src/lib/index.ts';
import { bind, handling, ok, onEachEngine, streaming } from '../../support/server.ts';
import { head } from '../../support/socket.ts';
import { upstream } from '../../support/upstream.ts';
import { settled, until } from '../../support/wait.ts';

const BYTES = 'application/octet-stream';
const answering = (handler, options = {}) => bind(handling(handler, options));

test('a body that is bytes in any form is sent as its bytes', async () => {
  const bytes = () => new TextEncoder().encode('abcd');
  for (const [make, type, text] of [
    [() => new Blob(['ab', 'cd'], { type: 'text/csv' }), 'text/csv', 'abcd'],
    [() => new Blob([]), BYTES, ''],
    [() => bytes().buffer, BYTES, 'abcd'],
    [() => new DataView(bytes().buffer, 1, 2), BYTES, 'bc'],
    [() => new Uint16Array(bytes().buffer), BYTES, 'abcd'],
    [() => new Blob(['abcd']).stream(), BYTES, 'abcd'],
    [() => createReadStream('biome.json'), BYTES, readFileSync('biome.json', 'utf8')],
  ]) {
    await answering(() => ok(make()))
      .get()
      .exchange()
      .expectHeader('content-type', type)
      .expectText(text);
    await answering((request) => request.bodyToText().map(ok))
      .post()
      .bodyValue(make())
      .exchange()
      .expectText(text);
  }
});

onEachEngine(
  'a stream as a value or in a Response has backpressure, and is closed when the client leaves',
  async (start) => {
    for (const respond of [ok, (stream) => ok(Readable.fromWeb(stream)), (stream) => new Response(stream)]) {
      const seen = { pulls: 0, closed: false };
      const stream = new ReadableStream({
        pull: (controller) => controller.enqueue(new Uint8Array(65_536).fill(seen.pulls++)),
        cancel: () => void Object.assign(seen, { closed: true }),
      });
      const raw = await (await start(handling(() => respond(stream)))).connect();
      raw.socket.pause();
      raw.write(head('GET /'));
      await until(() => seen.pulls > 2);
      assert.ok((await settled(() => seen.pulls)) < 1000);
      raw.socket.destroy();
      await until(() => seen.closed);
    }
  },
);

test('a Map is an object and a Set an array, at any depth and in every format', async () => {
  const value = { empty: {}, text: '{}', map: new Map([['a', new Set([new Map([[1, new Date(0)]])])]]) };
  const expected = { empty: {}, text: '{}', map: { a: [{ 1: '1970-01-01T00:00:00.000Z' }] } };
  await answering(() => ok(value))
    .get()
    .exchange()
    .expectJson(expected);
  const stream = answering(() => streaming(Flux.just(value)));
  for (const type of ['application/json', 'application/x-ndjson', 'text/event-stream'])
    assert.ok((await stream.get().accept(type).exchange()).text().includes(JSON.stringify(expected)));
  await answering(() => ok([new (class Empty {})(), Object.create(null)]))
    .get()
    .exchange()
    .expectJson([{}, {}]);
});

test('a subclass of Map or Set gives its entries, and not its own fields', async () => {
  class Cache extends Map {
    capacity = 5;
  }
  const value = { cache: new Cache([['a', 1]]), tags: Object.assign(new Set(['b']), { owner: 'me' }) };
  await answering(() => ok(value))
    .get()
    .exchange()
    .expectJson({ cache: { a: 1 }, tags: ['b'] });
});

test('what has no JSON form is refused with a code that names it', async () => {
  const circular = {};
  circular.self = circular;
  for (const [value, cause] of [
    [{ id: 1n }, /BigInt.*convert it/],
    [circular, /holds itself/],
    [{ user: Promise.resolve(1) }, /Promise/],
    [{ user: Flux.just(1) }, /Mono or Flux/],
    [{ file: new Blob(['x']) }, /Blob/],
    [{ file: Readable.from([]) }, /Readable/],
    [new Map([[{}, 1]]), /keys must be/],
    [
      new Map([
        [1, 1],
        ['1', 2],
      ]),
      /distinct/,
    ],
    [new Response('x'), /Response/],
    [{ results: [{ reason: Object.assign(new Error('x'), { password: 'secret' }) }] }, /Error/],
    [{ toJSON: () => [Object.assign(new TypeError('x'), { password: 'secret' })] }, /TypeError/],
  ]) {
    const client = answering(() => ok(value));
    await client.get().exchange().expectStatus(500);
    assert.equal(client.logs[0].err.code, 'SLUICE_NOT_ENCODABLE');
    assert.match(client.logs[0].err.message, cause);
  }
});

onEachEngine(
  'a web Response gives its status, headers and body, and a fetched one loses its coding',
  async (start, t) => {
    const behind = await upstream(t, (_, response) =>
      response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync('packed')),
    );
    const headers = [
      ['set-cookie', 'a=1, x'],
      ['set-cookie', 'b=2'],
    ];
    const answers = {
      '/own': async () => Response.json({ a: 1 }, { status: 201, headers }),
      '/empty': () => Response.redirect('http://127.0.0.1/elsewhere', 302),
      '/fetched': () => fetch(behind.url),
    };
    const server = await start(handling(({ path }) => answers[path]()));
    const own = await server.fetch('/own');
    assert.deepEqual([own.status, own.headers.getSetCookie(), await own.json()], [201, ['a=1, x', 'b=2'], { a: 1 }]);
    assert.equal(
      (await server.fetch('/empty', { redirect: 'manual' })).headers.get('location'),
      'http://127.0.0.1/elsewhere',
    );
    assert.equal(await (await server.fetch('/fetched')).text(), 'packed');
  },
);

test('a type that a filter sets by hand stays, even if it is the one that was there', async () => {
  for (const [change, type] of [
    [(builder) => builder.contentType('application/json'), 'application/json'],
    [(builder) => builder.headers({ 'Content-Type': 'application/json' }), 'application/json'],
    [(builder) => builder.header('x-other', '1'), 'text/plain; charset=utf-8'],
  ]) {
    const replace = (request, next) =>
      next(request).map((response) => change(ServerResponse.from(response)).bodyValue('{"b":2}'));
    await answering(() => ok({ a: 1 }), { filters: [replace] })
      .get()
      .exchange()
      .expectHeader('content-type', type);
  }
});

test('an async iterable that is data is still JSON', async () => {
  class Page {
    items = [{}];
    async *[Symbol.asyncIterator]() {}
  }
  await answering(() => ok(new Page()))
    .get()
    .exchange()
    .expectJson({ items: [{}] });
});

test("a Blob's type and length go with it when it is replaced", async () => {
  const image = new Blob(['abc'], { type: 'image/png' });
  const replace = (request, next) => next(request).map((response) => ServerResponse.from(response).bodyValue({ a: 1 }));
  await answering(() => ok(image), { filters: [replace] })
    .get()
    .exchange()
    .expectJson({ a: 1 });
  await answering(() => ServerResponse.from(ok(image)).bodyValue({ a: 1 }))
    .get()
    .exchange()
    .expectJson({ a: 1 });
  await answering(({ headers }) => ok(headers.get('content-length')))
    .post()
    .bodyValue(image)
    .bodyValue('hello')
    .exchange()
    .expectText('5');
});
