import assert from 'node:assert/strict';
import { PassThrough, Readable } from 'node:stream';
import { test } from 'node:test';
import { Flux, Mono, ServerResponse, ServerSentEvent } from '../../../src/lib/index.ts';
import { StepVerifier } from '../../../src/lib/testing/index.ts';
import { bind, handling, ok, streaming } from '../../support/server.ts';

const SSE = 'text/event-stream';
const answering = (make) => bind(handling(make));
const get = (make, accept = '*/*') => answering(make).get().accept(accept).exchange();

test('bodyValue never negotiates', async () => {
  await get(() => ok('é'), 'application/json')
    .expectHeader('content-type', 'text/plain; charset=utf-8')
    .expectText('é');
  await get(() => ok(Buffer.from('x'))).expectHeader('content-type', 'application/octet-stream');
  await get(() => ok(null), 'text/html')
    .expectHeader('content-type', 'application/json')
    .expectText('null');
  await get(() => ServerResponse.ok().contentType('application/vnd.x+json').bodyValue([1])).expectText('[1]');
  await get(() => ServerResponse.ok().contentType('text/html').bodyValue({})).expectStatus(500);
});

test('builders are immutable, and from() keeps what is not changed', async () => {
  const base = ServerResponse.ok().header('x-a', '1');
  base.header('x-a', '2');
  const changed = ServerResponse.from(base.bodyValue('kept')).status(202).header('x-b', 'p', 'q').build();
  await get(() => changed)
    .expectStatus(202)
    .expectHeader('x-a', '1')
    .expectHeader('x-b', 'p, q')
    .expectText('kept');
});

test('a filter that replaces a body gets the type of the new one', async () => {
  const wrap = (request, next) =>
    next(request).map((response) => ServerResponse.from(response).bodyValue({ data: response.body }));
  await bind(handling(() => ok('text'), { filters: [wrap] }))
    .get()
    .exchange()
    .expectHeader('content-type', 'application/json')
    .expectJson({ data: 'text' });
});

test('redirects escape their location', async () => {
  for (const [name, status] of Object.entries({
    created: 201,
    seeOther: 303,
    temporaryRedirect: 307,
    permanentRedirect: 308,
  })) {
    await get(() => ServerResponse[name]('/é %41\r\nx: y').build())
      .expectStatus(status)
      .expectHeader('location', '/%C3%A9%20%41%0D%0Ax:%20y');
  }
});

test('cookies are safe by default, and repeat', async () => {
  const response = await get(() =>
    ServerResponse.ok()
      .cookie('a', 'x;\r\ny')
      .cookie('c', 'z', { httpOnly: undefined, sameSite: undefined, path: undefined })
      .cookie('b', '', { maxAge: 0, httpOnly: false, sameSite: 'none' })
      .build(),
  );
  assert.deepEqual(response.headers.getAll('set-cookie'), [
    'a=x%3B%0D%0Ay; Path=/; HttpOnly; SameSite=Lax',
    'c=z; Path=/; HttpOnly; SameSite=Lax',
    'b=; Max-Age=0; Path=/; Secure; SameSite=None',
  ]);
});

test('header and headers set, as on a client request, and addHeaders adds', () => {
  const builder = ServerResponse.ok().contentType('text/plain').header('link', '<a>');
  const { headers } = builder.headers({ 'Content-Type': 'text/html' }).addHeaders({ link: '<b>' }).build();
  assert.deepEqual([headers.getAll('content-type'), headers.getAll('link')], [['text/html'], ['<a>', '<b>']]);
});

test('a line break can never make a new header or event field', () => {
  const builder = ServerResponse.ok();
  for (const attempt of [
    () => builder.header('x', 'a\r\nb: c'),
    () => builder.header('x', 'a\nb'),
    () => builder.header('x\r\ny', 'a'),
    () => builder.headers({ x: ['fine', 'a\0'] }),
    () => builder.contentType('text/plain\rx'),
    () => builder.eTag('a\nb'),
    () => builder.cookie('a', 'b', { path: '/\r\nx: y' }),
  ]) {
    assert.throws(attempt, { code: 'SLUICE_INVALID_HEADER' });
  }
  for (const fields of [{ id: '1\ndata:x' }, { event: 'a\rb' }, { retry: '1\n' }])
    assert.throws(() => new ServerSentEvent(fields), { code: 'SLUICE_INVALID_EVENT' });
});

test('a current copy gets 304, and its body is never subscribed', async () => {
  let subscriptions = 0;
  const modified = new Date('2030-01-02T03:04:05.678Z');
  const client = answering(() =>
    ServerResponse.ok()
      .eTag('v1')
      .lastModified(modified)
      .body(Flux.just(1).doOnSubscribe(() => subscriptions++)),
  );
  for (const headers of [
    { 'if-none-match': '"v0", W/"v1"' },
    { 'if-none-match': '*' },
    { 'if-modified-since': modified.toUTCString() },
  ]) {
    await client.get().headers(headers).exchange().expectStatus(304).expectHeader('etag', '"v1"').expectText('');
  }
  assert.equal(subscriptions, 0);
  await client
    .get()
    .headers({ 'if-none-match': '"v0"', 'if-modified-since': modified.toUTCString() })
    .exchange()
    .expectStatus(200);
  await client.get().header('if-modified-since', 'yesterday').exchange().expectStatus(200);
  await client.post().header('if-none-match', '"v1"').exchange().expectStatus(200);
});

test("a stream's format follows Accept, unless its type is set", async () => {
  const values = () => streaming(Flux.just('a', { b: 1 }));
  await get(values).expectText('["a",{"b":1}]').expectHeader('vary', 'Accept');
  await get(values, '*/*, application/x-ndjson').expectText('"a"\n{"b":1}\n');
  await get(values, `application/json;q=0.5, ${SSE}`)
    .expectText(':\n\ndata:a\n\ndata:{"b":1}\n\n')
    .expectHeader('cache-control', 'no-cache');
  await get(values, 'application/x-ndjson, application/json').expectHeader('content-type', 'application/x-ndjson');
  await get(values, 'text/html').expectStatus(406);
  await get(() => streaming(Flux.empty())).expectText('[]');
  await get(() => streaming(['a', 'b'], 'text/csv'), SSE)
    .expectText('ab')
    .expectHeader('vary', undefined);
  await get(() => streaming(Mono.just({ one: 1 }))).expectJson({ one: 1 });
  await get(() => streaming(Mono.empty()))
    .expectText('')
    .expectHeader('content-type', undefined);
});

test('bytes go out as they are, from any kind of stream', async () => {
  const pieces = [Buffer.from('{"a"'), Buffer.from(':1}')];
  for (const make of [
    () => Readable.from(pieces),
    () => ReadableStream.from(pieces),
    () => Flux.from(pieces)[Symbol.asyncIterator](),
  ]) {
    await get(() => streaming(make()), 'image/png')
      .expectHeader('content-type', 'application/octet-stream')
      .expectText('{"a":1}');
    await get(() => streaming(make(), 'application/json')).expectJson({ a: 1 });
  }
});

test('a stream that is never sent is closed', async () => {
  const file = new PassThrough();
  await answering(() => ServerResponse.ok().eTag('v1').body(file))
    .get()
    .header('if-none-match', '*')
    .exchange()
    .expectStatus(304);
  assert.ok(file.destroyed);
});

test('events have every field, and several lines stay one event', async () => {
  const event = new ServerSentEvent({ id: 7, event: 'note', retry: 500, comment: 'a\nb', data: ' one\r\n\nid: 9\r' });
  await get(() => streaming([event], SSE)).expectText(
    ':\n\nid:7\nevent:note\nretry:500\n:a\n:b\ndata:  one\ndata:\ndata:id: 9\ndata:\n\n',
  );
  await StepVerifier.create(get(() => streaming([event], SSE)).bodyToEvents())
    .expectNext(new ServerSentEvent({ id: '7', event: 'note', retry: 500, data: ' one\n\nid: 9\n' }))
    .verifyComplete();
  await get(() => streaming([new ServerSentEvent({ id: 1, data: 5 })])).expectJson([5]);
});

test('a quiet event stream sends its head at once, and then heartbeats', async () => {
  const { webClient } = answering(() => ServerResponse.ok().contentType(SSE).body(Flux.never(), { heartbeat: 5 }));
  const text = webClient
    .get()
    .retrieve()
    .bodyToChunks()
    .scan((all, chunk) => all + chunk, '');
  assert.match(await text.filter((all) => all.length >= 9).next(), /^(:\n\n){3,}$/);
});

test('HEAD does not subscribe to events, and cancels other streams after their first element', async () => {
  const log = [];
  const client = answering(() =>
    streaming(
      Flux.range(0, Infinity)
        .doOnSubscribe(() => log.push('subscribe'))
        .doOnCancel(() => log.push('cancel')),
    ),
  );
  await client.head().accept(SSE).exchange().expectStatus(200).expectHeader('content-length', undefined);
  assert.deepEqual(log, []);
  await client.head().exchange().expectHeader('content-type', 'application/json');
  assert.deepEqual(log, ['subscribe', 'cancel']);
});

test('bytes that may be none are never taken for an empty array, and nothing is added to them', async () => {
  await get(() => streaming(new PassThrough().end()))
    .expectText('')
    .expectHeader('content-type', 'application/octet-stream');
  await get(() => ServerResponse.ok().contentType('application/json').rawBody([])).expectText('');
  await get(() => ServerResponse.ok().contentType(SSE).rawBody(['data:x\n\n'])).expectText('data:x\n\n');
  assert.throws(() => ServerResponse.ok().body([], { heartbeat: 0 }), /above 0/);
});
