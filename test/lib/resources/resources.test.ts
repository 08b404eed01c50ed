import assert from 'node:assert/strict';
import { rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { detectBlocking } from '../../../src/lib/blocking/index.ts';
import { mount, nest, path, toHttpHandler } from '../../../src/lib/index.ts';
import { packageDirectory, resources } from '../../../src/lib/resources/index.ts';
import { bind, listen, onEachEngine } from '../../support/server.ts';
import { exchange, head } from '../../support/socket.ts';
import { folderWith } from './folder.ts';

async function site(t, entries, options = {}) {
  const folder = folderWith(t, entries);
  const server = await listen(t, resources('/files/**', folder, options));
  const get = (name, ...headers) => exchange(server.port, head(`GET /files${name}`, ...headers));
  return { ...server, folder, get };
}

test('a file has its media type and length, and must be revalidated by default', async (t) => {
  const files = {
    'a.css': 'text/css; charset=utf-8',
    'app.mjs': 'text/javascript; charset=utf-8',
    'PHOTO.PNG': 'image/png',
    'é 100%.txt': 'text/plain; charset=utf-8',
    'data.json': 'application/json',
    'events.ndjson.unknown': 'application/octet-stream',
    html: 'application/octet-stream',
  };
  const { get } = await site(t, Object.fromEntries(Object.keys(files).map((name) => [name, 'é'])));
  for (const [name, type] of Object.entries(files)) {
    const { headers, text } = await get(`/${encodeURIComponent(name)}`);
    assert.deepEqual([headers['content-type'], headers['content-length'], text()], [type, '2', 'é']);
    assert.deepEqual([headers['cache-control'], headers['x-content-type-options']], ['no-cache', 'nosniff']);
  }
});

onEachEngine('HEAD, 304, an empty file and other methods', async (start, t) => {
  const folder = folderWith(t, { 'a.txt': 'hello', 'empty.txt': '' });
  const { fetch } = await start(resources('/**', pathToFileURL(folder), { cacheControl: 'max-age=60' }));
  const { headers } = await fetch('/a.txt', { method: 'HEAD', headers: { range: 'bytes=0-1' } });
  assert.equal(headers.get('content-length'), '5');
  const current = [{ 'if-none-match': headers.get('etag') }];
  for (const condition of [...current, { ...current[0], range: 'bytes=99-' }]) {
    const response = await fetch('/a.txt', { headers: condition });
    assert.deepEqual([response.status, response.headers.get('cache-control')], [304, 'max-age=60']);
  }
  writeFileSync(join(folder, 'a.txt'), 'changed');
  assert.equal(await (await fetch('/a.txt', { headers: current[0] })).text(), 'changed');
  const empty = await fetch('/empty.txt', { headers: { range: 'bytes=0-' } });
  assert.deepEqual([empty.status, await empty.text()], [200, '']);
  assert.equal((await fetch('/a.txt', { method: 'DELETE' })).status, 405);
});

/** Writes a file as an image or an npm package does, with one fixed time. */
function release(folder, name, content) {
  writeFileSync(join(folder, name), content);
  utimesSync(join(folder, name), 1, 1);
}

test('a new release with the same size and time is sent, and replicas agree on its ETag', async (t) => {
  const { get, folder } = await site(t, {});
  // Hashes are kept only for files that were not written a moment ago.
  const now = Date.now();
  t.mock.method(Date, 'now', () => now + 60_000);
  release(folder, 'a.js', 'one');
  const { etag, 'last-modified': modified } = (await get('/a.js')).headers;
  assert.equal(modified, undefined);
  await sleep(20);
  release(folder, 'a.js', 'two');
  const date = new Date(1000).toUTCString();
  for (const headers of [
    [`If-None-Match: ${etag}`],
    [`If-Modified-Since: ${date}`],
    [`If-Range: ${etag}`, 'Range: bytes=1-'],
    [`If-Range: ${date}`, 'Range: bytes=1-'],
  ])
    assert.equal((await get('/a.js', ...headers)).text(), 'two', headers[0]);
  assert.equal((await get('/a.js', `If-Unmodified-Since: ${date}`)).status, 412);
  const replica = await site(t, { 'a.js': 'two' });
  assert.equal((await replica.get('/a.js', `If-None-Match: ${(await get('/a.js')).headers.etag}`)).status, 304);
});

test('a compressed sibling is sent only if it has the content of the original, whatever its time', async (t) => {
  const { get, folder } = await site(t, { 'a.js': 'new' });
  const coding = async () => (await get('/a.js', 'Accept-Encoding: br, gzip')).headers['content-encoding'];
  release(folder, 'a.js.br', brotliCompressSync('old'));
  for (const wrong of [gzipSync('old'), gzipSync('new'.repeat(1e6)), gzipSync('new').subarray(0, -4), 'new', '']) {
    release(folder, 'a.js.gz', wrong);
    assert.equal(await coding(), undefined);
  }
  release(folder, 'a.js.gz', gzipSync('new'));
  assert.equal(await coding(), 'gzip');
  release(folder, 'a.js', 'old');
  assert.equal(await coding(), 'br');
});

test('a directory gives its index.html, and is never listed', async (t) => {
  const { get } = await site(t, { 'index.html': 'top', 'docs/index.html': 'docs', 'bare/a.txt': 'a' });
  assert.deepEqual([(await get('/')).text(), (await get('/docs/')).text()], ['top', 'docs']);
  assert.equal((await get('')).headers.location, '/files/');
  const { status, headers } = await get('/docs?a=%26');
  assert.deepEqual([status, headers.location], [308, '/files/docs/?a=%26']);
  for (const name of ['/bare', '/bare/', '/bare/a.txt/']) assert.equal((await get(name)).status, 404, name);
});

test('it works under a nest and a context path', async (t) => {
  const routes = nest(path('/{path}'), resources('/files/**', folderWith(t, { 'docs/index.html': 'docs' })));
  const { fetch, url } = await listen(t, mount({ '/shop': toHttpHandler(routes) }));
  const response = await fetch('/shop/a%2Fb/files/docs');
  assert.deepEqual([response.url, await response.text()], [`${url}/shop/a%2Fb/files/docs/`, 'docs']);
});

test('one range is served, and what is not one range is ignored', async (t) => {
  const { get } = await site(t, { 'a.txt': '0123456789' });
  const whole = [200, undefined, '0123456789'];
  const cases = {
    'bytes=2-4': [206, 'bytes 2-4/10', '234'],
    'Bytes=0-0': [206, 'bytes 0-0/10', '0'],
    'bytes=8-': [206, 'bytes 8-9/10', '89'],
    'bytes=8-99999999999999999999999': [206, 'bytes 8-9/10', '89'],
    'bytes=-3': [206, 'bytes 7-9/10', '789'],
    'bytes=-99': [206, 'bytes 0-9/10', '0123456789'],
    'bytes=0-1,3-4': whole,
    'bytes=4-2': whole,
    'bytes=-': whole,
    'lines=1-2': whole,
  };
  for (const [range, expected] of Object.entries(cases)) {
    const { status, headers, text } = await get('/a.txt', `Range: ${range}`);
    assert.deepEqual([status, headers['content-range'], text()], expected, range);
  }
  for (const range of ['bytes=10-', 'bytes=-0']) {
    const { status, headers } = await get('/a.txt', `Range: ${range}`);
    assert.deepEqual([status, headers['content-range']], [416, 'bytes */10'], range);
  }
});

test('a download resumes only on the version that it began with', async (t) => {
  const { get } = await site(t, { 'a.txt': '0123456789' });
  const { etag } = (await get('/a.txt')).headers;
  const date = new Date().toUTCString();
  const past = new Date(0).toUTCString();
  const cases = {
    [`If-Range: ${etag}`]: 206,
    [`If-Range: ${date}`]: 200,
    [`If-Range: W/${etag}`]: 200,
    'If-Range: "other"': 200,
    [`If-Range: ${past}`]: 200,
    [`If-Match: "other", ${etag}`]: 206,
    'If-Match: *': 206,
    'If-Match: "other"': 412,
    [`If-Unmodified-Since: ${date}`]: 206,
    [`If-Unmodified-Since: ${past}`]: 412,
  };
  for (const [header, status] of Object.entries(cases))
    assert.equal((await get('/a.txt', 'Range: bytes=5-', header)).status, status, header);
});

test('a compressed sibling is sent to a client that prefers it', async (t) => {
  const bodies = { identity: Buffer.from('a{}'), br: brotliCompressSync('a{}'), gzip: gzipSync('a{}') };
  const files = { 'a.css': bodies.identity, 'a.css.br': bodies.br, 'a.css.gz': bodies.gzip, 'b.css': 'b{}' };
  const { get } = await site(t, files);
  const cases = {
    'gzip, deflate, br': 'br',
    GZIP: 'gzip',
    'br;q=0.5, gzip ; Q=0.8': 'gzip',
    'br;q=0, *': 'gzip',
    '*': 'br',
    'gzip;q=0.5, identity': 'identity',
    'gzip;q=0': 'identity',
    'gzip;q=0.1, identity;q=0': 'gzip',
    zstd: 'identity',
  };
  const tags = new Set();
  for (const [accepted, coding] of Object.entries(cases)) {
    const { headers, body } = await get('/a.css', `Accept-Encoding: ${accepted}`);
    assert.deepEqual([headers['content-encoding'] ?? 'identity', body], [coding, bodies[coding]], accepted);
    assert.deepEqual([headers.vary, headers['content-type']], ['Accept-Encoding', 'text/css; charset=utf-8']);
    tags.add(headers.etag);
  }
  assert.equal(tags.size, 3);
  assert.deepEqual((await get('/a.css', 'Accept-Encoding: gzip', 'Range: bytes=2-')).body, bodies.gzip.subarray(2));
  assert.equal((await get('/a.css')).text(), 'a{}');
  assert.equal((await get('/b.css', 'Accept-Encoding: br')).headers.vary, undefined);
  const plain = await site(t, files, { precompressed: false });
  assert.equal((await plain.get('/a.css', 'Accept-Encoding: br')).text(), 'a{}');
});

test('the directory may be a link that a deployment moves', async (t) => {
  const folder = folderWith(t, { '.one/a.txt': '1', '.two/a.txt': '2', current: { link: '.one' } });
  const client = bind(resources('/**', join(folder, 'current')));
  await client.get().uri('/a.txt').exchange().expectText('1');
  rmSync(join(folder, 'current'));
  await client.get().uri('/a.txt').exchange().expectStatus(404);
  symlinkSync('.two', join(folder, 'current'));
  await client.get().uri('/a.txt').exchange().expectText('2');
});

test('mistakes show at declaration', (t) => {
  const folder = folderWith(t, { 'a.txt': 'a' });
  assert.throws(() => resources('/files/*', folder), { code: 'SLUICE_INVALID_PATTERN' });
  assert.throws(() => resources('/**', join(folder, 'absent')), { code: 'SLUICE_NO_SUCH_DIRECTORY' });
  assert.throws(() => resources('/**', join(folder, 'a.txt')), { code: 'SLUICE_NO_SUCH_DIRECTORY' });
  assert.throws(() => resources('/**', ''), { code: 'SLUICE_INVALID_ARGUMENT' });
  assert.throws(() => resources('/**', folder, { cacheControl: 'a\nb' }), { code: 'SLUICE_INVALID_HEADER' });
});

test("a package's assets are served, whatever its exports allow", async (t) => {
  const routes = resources('/lib/**', packageDirectory('mime/dist', import.meta.url));
  await bind(routes)
    .get()
    .uri('/lib/src/Mime.js')
    .exchange()
    .expectStatus(200)
    .expectText(/class Mime/);

  const folder = folderWith(t, {
    'node_modules/.store/ui/package.json': '{ "exports": {} }',
    'node_modules/.store/ui/dist/ui.css': 'ui',
    'node_modules/@acme/ui': { link: '../.store/ui' },
    'node_modules/buffer/package.json': '{}',
  });
  const from = join(folder, 'src/main.js');
  await bind(resources('/**', packageDirectory('@acme/ui/dist/', from)))
    .get()
    .uri('/ui.css')
    .exchange()
    .expectText('ui');
  assert.equal(packageDirectory('buffer', pathToFileURL(from)), join(folder, 'node_modules/buffer'));
  assert.throws(() => packageDirectory('@acme/absent/dist', from), {
    message: /npm install @acme\/absent --save-prod$/,
  });
  assert.throws(() => packageDirectory('@acme/ui/absent', from), { code: 'SLUICE_NO_SUCH_DIRECTORY' });
  for (const name of ['', '@acme', '/ui', '@acme/ui/..'])
    assert.throws(() => packageDirectory(name, from), { code: 'SLUICE_INVALID_ARGUMENT' }, name);
});

test('nothing blocks the event loop', async (t) => {
  const client = bind(resources('/**', folderWith(t, { 'index.html': 'top' })));
  const detector = detectBlocking({ stallThreshold: Infinity });
  try {
    await client.get().uri('/').exchange().expectText('top');
  } finally {
    detector.dispose();
  }
});
