import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { compression } from '../../../src/lib/filters/index.ts';
import { ServerResponse } from '../../../src/lib/index.ts';
import { fileAt } from '../../../src/lib/resources/directory.ts';
import { fileCache } from '../../../src/lib/resources/file-cache.ts';
import { resources } from '../../../src/lib/resources/index.ts';
import { oncePerTurn } from '../../../src/lib/resources/sharing.ts';
import { listen, onEachEngine } from '../../support/server.ts';
import { exchange, head } from '../../support/socket.ts';
import { folderWith } from './folder.ts';

/** Stops the clock, and returns a function that advances it. Nothing is kept about a file that was just written. */
function clock(t) {
  let now = Date.now();
  t.mock.method(Date, 'now', () => now);
  return (millis = 10_000) => (now += millis);
}

onEachEngine('a file from memory is answered exactly as a streamed file is', async (start, t) => {
  const text = 'text '.repeat(1000);
  const entries = { 'a.txt': text, 'b.txt': text, 'b.txt.gz': gzipSync(text), empty: '', large: randomBytes(700_001) };
  const folder = folderWith(t, entries);
  const age = clock(t);
  const { fetch } = await start(resources('/**', folder).filter(compression()));
  const requests = [
    {},
    { method: 'HEAD' },
    { headers: { 'accept-encoding': 'identity' } },
    { method: 'HEAD', headers: { 'accept-encoding': 'identity' } },
    { headers: { range: 'bytes=3-20' } },
    { headers: { 'if-none-match': '*' } },
    { headers: { 'if-match': '"other"' } },
  ];
  async function answers() {
    const all = [];
    for (const name of Object.keys(entries)) {
      for (const request of requests) {
        const response = await fetch(`/${name}`, request);
        const headers = new Headers(response.headers);
        headers.delete('date');
        // A compressed stream gets a length only if it ends before its first batch is sent.
        if (headers.has('content-encoding'))
          for (const each of ['content-length', 'transfer-encoding']) headers.delete(each);
        all.push([name, response.status, [...headers], Buffer.from(await response.arrayBuffer())]);
      }
    }
    return all;
  }
  const streamed = await answers();
  age();
  assert.deepEqual(await answers(), streamed);
});

const CHANGES = {
  'new content': [(at) => writeFileSync(at('public/docs/a.txt'), 'two'), 200, 'two'],
  'a removal': [(at) => rmSync(at('public/docs/a.txt')), 404],
  'a directory that moves outside and leaves a link': [
    (at) => {
      renameSync(at('public/docs'), at('private'));
      symlinkSync('../private', at('public/docs'));
    },
    404,
  ],
  'a directory that becomes hidden and leaves a link': [
    (at) => {
      renameSync(at('public/docs'), at('public/.docs'));
      symlinkSync('.docs', at('public/docs'));
    },
    404,
  ],
  'a new compressed sibling': [
    (at) => writeFileSync(at('public/docs/a.txt.gz'), gzipSync('one')),
    200,
    undefined,
    'gzip',
  ],
};

for (const [what, [change, status, text, coding]] of Object.entries(CHANGES)) {
  test(`the next request for a file in memory sees ${what}`, async (t) => {
    const folder = folderWith(t, { 'public/docs/a.txt': 'one' });
    clock(t)();
    const { port } = await listen(t, resources('/**', join(folder, 'public')));
    const get = () => exchange(port, head('GET /docs/a.txt', 'Accept-Encoding: gzip'));
    assert.equal((await get()).text(), 'one');
    // The file system's clock must tick, as it has for a file that is really old.
    await sleep(20);
    change((name) => join(folder, name));
    const response = await get();
    assert.deepEqual([response.status, response.headers['content-encoding']], [status, coding]);
    if (text) assert.equal(response.text(), text);
  });
}

test('a filter that changes the bytes of a body does not change the file in memory', async (t) => {
  const folder = folderWith(t, { a: 'abc' });
  clock(t)();
  const reversing = (request, next) =>
    next(request).map((response) => ServerResponse.ok().rawBody(response.body.map((chunk) => chunk.reverse())));
  const { fetch } = await listen(t, resources('/**', folder).filter(reversing));
  for (let round = 0; round < 2; round++) assert.equal(await (await fetch('/a')).text(), 'cba');
});

test('the cache keeps to its bound, and only an idle file gives way', async (t) => {
  const folder = folderWith(t, { a: randomBytes(4000), b: randomBytes(4000), c: randomBytes(4000) });
  const age = clock(t);
  const [a, b, c] = await Promise.all(['a', 'b', 'c'].map((name) => fileAt(join(folder, name))));
  const cache = fileCache(11_000);
  assert.equal(cache(a), undefined);
  age();
  const kept = await cache(a);
  assert.equal((await cache(b)).length, 4000);
  assert.equal(cache(c), undefined);
  age(60_000);
  assert.equal(await cache(a), kept);
  assert.equal((await cache(c)).length, 4000);
  assert.equal(cache(b), undefined);
});

test('a caller never shares a look-up that began before it asked', async () => {
  let started = 0;
  let late: Promise<number> | undefined;
  const ask = oncePerTurn(() => {
    late ??= ask();
    return ++started;
  });
  assert.deepEqual(await Promise.all([ask(), ask()]), [1, 1]);
  assert.equal(await late, 2);
});
