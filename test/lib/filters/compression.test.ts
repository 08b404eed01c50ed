import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { get } from 'node:http';
import { test } from 'node:test';
import { brotliDecompressSync, createBrotliDecompress, createGunzip, gunzipSync } from 'node:zlib';
import { compression } from '../../../src/lib/filters/index.ts';
import { all, Flux, route, ServerResponse } from '../../../src/lib/index.ts';
import { Sinks } from '../../../src/lib/reactive/index.ts';
import { handling, listen, ok, onEachEngine, streaming } from '../../support/server.ts';
import { exchange, head } from '../../support/socket.ts';
import { sleep, until } from '../../support/wait.ts';

const TEXT = 'Grüße, '.repeat(500);
const compressing = (handler) => handling(handler, { filters: [compression()] });
const DECODERS = { gzip: gunzipSync, br: brotliDecompressSync };
const open = async (url, coding) =>
  (
    await once(
      get(url, { headers: { 'accept-encoding': coding } }).on('error', () => {}),
      'response',
    )
  )[0];

onEachEngine('the coding follows the weights, and the tag and Vary fit it', async (start) => {
  const tagged = () => ServerResponse.ok().eTag('v1').header('vary', 'Origin').bodyValue({ TEXT });
  for (const app of [compressing(tagged), route(all(), tagged).filter(compression())]) {
    const { port, url } = await start(app);
    for (const [accepted, coding] of [
      ['gzip, deflate, br', 'br'],
      ['br;q=0.5, GZip', 'gzip'],
      ['*, br;q=0', 'gzip'],
      ['gzip;q=0.5, identity', undefined],
      ['zstd', undefined],
    ]) {
      const { headers, body } = await exchange(port, head('GET /', `Accept-Encoding: ${accepted}`));
      assert.deepEqual(
        [
          headers['content-encoding'],
          headers.etag,
          (await fetch(url, { headers: { 'accept-encoding': accepted } })).headers.get('vary'),
        ],
        [coding, coding ? 'W/"v1"' : '"v1"', 'Origin, Accept-Encoding'],
      );
      assert.deepEqual(JSON.parse(coding ? DECODERS[coding](body) : body), { TEXT });
      const again = await exchange(
        port,
        head('GET /', `Accept-Encoding: ${accepted}`, `If-None-Match: ${headers.etag}`),
      );
      assert.deepEqual([again.status, again.headers.etag, again.headers.vary], [304, headers.etag, headers.vary]);
    }
  }
});

onEachEngine('a small body is compressed for a client that refuses it plain', async (start) => {
  const { port } = await start(compressing(() => ok('small')));
  for (const [accepted, coding] of [
    ['gzip, identity;q=0', 'gzip'],
    ['br, *; q=0.0', 'br'],
    ['gzip, *;q=0, identity;q=0.1', undefined],
    ['identity;q=0', undefined],
  ]) {
    const { headers, body } = await exchange(port, head('GET /', `Accept-Encoding: ${accepted}`));
    assert.deepEqual([headers['content-encoding'], `${coding ? DECODERS[coding](body) : body}`], [coding, 'small']);
  }
});

test('what is small, compressed, a range or no-transform is left alone', async (t) => {
  const responses = [
    ok('small'),
    ServerResponse.ok().contentType('image/png').bodyValue(TEXT),
    ServerResponse.ok().header('content-encoding', 'other').bodyValue(TEXT),
    ServerResponse.status(206).header('content-range', 'bytes 0-4499/9000').bodyValue(TEXT),
    ServerResponse.ok().header('cache-control', 'public, No-Transform').bodyValue(TEXT),
    ok(new Blob(['small'], { type: 'text/plain' })),
  ];
  const { port } = await listen(
    t,
    compressing((request) => responses[request.query]),
  );
  for (const index of responses.keys())
    assert.match(
      (await exchange(port, head(`GET /?${index}`, 'Accept-Encoding: gzip'))).text(),
      /^(small|(Grüße, ){500})$/,
    );
});

for (const [coding, decoder] of [
  ['gzip', createGunzip],
  ['br', createBrotliDecompress],
]) {
  onEachEngine(`each element of a stream can be read before the next, in ${coding}`, async (start) => {
    const events = Sinks.unicast();
    const response = await open(
      (await start(compressing(() => streaming(events.asFlux(), 'text/event-stream')))).url,
      coding,
    );
    let text = '';
    const decoded = response.pipe(decoder()).on('data', (piece) => (text += piece));
    for (const word of ['one', 'two']) {
      events.tryEmitNext(word);
      await until(() => text.endsWith(`data:${word}\n\n`));
    }
    events.tryEmitComplete();
    await once(decoded, 'end');
  });

  test(`bodies on both sides of the size for the thread pool arrive whole, in ${coding}`, async (t) => {
    const text = randomBytes(20_000).toString('hex');
    const { port } = await listen(
      t,
      compressing(({ query }) => ok(text.slice(0, Number(query)))),
    );
    for (const length of [32_768, 32_769]) {
      const { body } = await exchange(port, head(`GET /?${length}`, `Accept-Encoding: ${coding}`));
      assert.equal(DECODERS[coding](body).toString(), text.slice(0, length));
    }
  });

  test(`long bodies and streams arrive whole, in ${coding}`, async (t) => {
    const rows = Array.from({ length: 50_000 }, (_, id) => ({ id, text: randomBytes(8).toString('hex') }));
    const { port } = await listen(
      t,
      compressing(({ query }) => (query ? streaming(rows) : ok(rows))),
    );
    for (const target of ['/', '/?stream']) {
      const { body } = await exchange(port, head(`GET ${target}`, `Accept-Encoding: ${coding}`));
      assert.deepEqual(JSON.parse(DECODERS[coding](body)), rows);
      assert.ok(body.length < JSON.stringify(rows).length / 2);
    }
  });
}

onEachEngine('a slow reader slows a compressed source, and one that leaves cancels it', async (start) => {
  let [made, cancelled] = [0, false];
  const source = Flux.range(0, 100_000)
    .map(() => randomBytes(16_384).toString('base64'))
    .doOnNext(() => made++)
    .doOnCancel(() => (cancelled = true));
  const response = await open((await start(compressing(() => streaming(source, 'text/plain')))).url, 'gzip');
  for (let before = -1; made !== before; await sleep(200)) before = made;
  assert.ok(made < 2000, `${made} were made`);
  response.on('error', () => {}).destroy();
  await until(() => cancelled);
});

test('a stream that fails is cut, and logged', async (t) => {
  const server = await listen(
    t,
    compressing(() => streaming(Flux.just(1).concatWith(Flux.error(new Error('boom'))))),
  );
  await assert.rejects(async () => (await server.fetch()).text());
  assert.deepEqual(
    server.logs.map(({ err }) => err.message),
    ['boom'],
  );
});

test('a cross-site request with credentials is not compressed, and caches keep its copy apart', async (t) => {
  const { fetch } = await listen(
    t,
    compressing(() => ok(TEXT)),
  );
  const [cookie, crossSite] = [{ cookie: 'a=1' }, { 'sec-fetch-site': 'cross-site' }];
  const [plain, compressed] = [
    [null, 'Accept-Encoding, Sec-Fetch-Site'],
    ['gzip', 'Accept-Encoding'],
  ];
  for (const [given, expected] of [
    [{ ...cookie, ...crossSite }, plain],
    [{ ...cookie, ...crossSite, 'accept-encoding': 'gzip, identity;q=0' }, plain],
    [{ ...cookie, origin: 'https://other.test' }, plain],
    [{ ...crossSite, authorization: 'Basic YTpi' }, plain],
    [{ ...crossSite, authorization: 'Bearer token' }, compressed],
    [crossSite, compressed],
    [cookie, compressed],
    [{ ...cookie, 'sec-fetch-site': 'same-origin' }, compressed],
  ]) {
    const { headers } = await fetch('/', { headers: { 'accept-encoding': 'gzip', ...given } });
    assert.deepEqual([headers.get('content-encoding'), headers.get('vary')], expected, JSON.stringify(given));
  }
});

onEachEngine('a handler finds its own strong tag in If-Match', async (start) => {
  const echo = (request) => ok(request.headers.get('if-match'));
  for (const app of [compressing(echo), route(all(), echo).filter(compression())]) {
    const { url } = await start(app);
    for (const [sent, seen] of [
      ['W/"v1"', '"v1"'],
      ['"a,W/b",W/"W/c"', '"a,W/b", "W/c"'],
      ['*', '*'],
    ])
      assert.equal(await (await fetch(url, { method: 'PUT', headers: { 'if-match': sent } })).text(), seen);
  }
});
