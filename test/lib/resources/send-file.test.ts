import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { compression } from '../../../src/lib/filters/index.ts';
import { sendFile } from '../../../src/lib/resources/index.ts';
import { bind, handling, onEachEngine } from '../../support/server.ts';
import { folderWith } from './folder.ts';

const sending = (path, options = undefined) =>
  bind(handling((request) => sendFile(request, path, options)))
    .get()
    .uri('/')
    .exchange();

onEachEngine('sendFile has ranges and conditions, also behind compression', async (start, t) => {
  const path = pathToFileURL(join(folderWith(t, { 'a.txt': '0123456789'.repeat(200) }), 'a.txt'));
  const { url } = await start(handling((request) => sendFile(request, path), { filters: [compression()] }));
  const get = async (headers) => {
    const response = await fetch(url, { headers });
    return { status: response.status, headers: Object.fromEntries(response.headers), text: await response.text() };
  };
  const { headers, text } = await get({});
  assert.deepEqual(
    [
      text.length,
      headers['cache-control'],
      headers['content-type'],
      headers['x-content-type-options'],
      headers['content-disposition'],
    ],
    [2000, 'private, no-cache', 'text/plain; charset=utf-8', 'nosniff', undefined],
  );
  assert.match(headers.etag, /^W\//);
  const range = 'bytes=2-4';
  assert.equal((await get({ range })).text, '234');
  for (const [sent, status] of [
    [{ 'if-none-match': headers.etag }, 304],
    [{ 'if-match': headers.etag }, 200],
    [{ 'if-match': 'W/"other"' }, 412],
    [{ range, 'if-match': headers.etag }, 412],
    [{ range, 'if-match': headers.etag.slice(2) }, 206],
    [{ range, 'if-range': headers.etag }, 200],
    [{ range: 'bytes=5000-' }, 416],
  ])
    assert.equal((await get(sent)).status, status, JSON.stringify(sent));
});

test('a download can have any name', async (t) => {
  const path = join(folderWith(t, { 'a.csv': 'x' }), 'a.csv');
  for (const [download, expected] of [
    [true, '"a.csv"'],
    ['', '"a.csv"'],
    ['../a\r\n; b.pdf', '".._a__; b.pdf"'],
    ['"é" (1%)😀', `"___ (1_)_"; filename*=UTF-8''%22%C3%A9%22%20%281%25%29%F0%9F%98%80`],
    ['\ud800', `"_"; filename*=UTF-8''%EF%BF%BD`],
  ])
    await sending(path, { download }).expectHeader('content-disposition', `attachment; filename=${expected}`);
  await sending(path, { download: 'b.pdf' }).expectHeader('content-type', 'application/pdf');
  await sending(path, { download: 'b' }).expectHeader('content-type', 'text/csv; charset=utf-8');
  await sending(path, { contentType: 'image/png', cacheControl: 'no-store' })
    .expectHeader('content-type', 'image/png')
    .expectHeader('cache-control', 'no-store');
});

test('sendFile follows links, and gives 404 for what is no file or climbs out', async (t) => {
  const folder = folderWith(t, { '.hidden': 'x', 'sub/link': { link: '../.hidden' } });
  await sending(`${folder}/sub/link`).expectText('x');
  for (const name of ['missing', 'sub', 'sub/../.hidden', 'a\0b']) await sending(`${folder}/${name}`).expectStatus(404);
  assert.throws(() => sendFile(undefined, folder, { downlod: true }), /download/);
  assert.throws(() => sendFile(undefined, undefined), /must be a string/);
});
