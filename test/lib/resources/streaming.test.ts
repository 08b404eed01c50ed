import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { fstatSync, readdirSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { ServerResponse } from '../../../src/lib/index.ts';
import { resources } from '../../../src/lib/resources/index.ts';
import { onEachEngine } from '../../support/server.ts';
import { head } from '../../support/socket.ts';
import { settled, until } from '../../support/wait.ts';
import { folderWith } from './folder.ts';

const LARGE = 2 ** 30;

/** How many of this process's descriptors are open on the file. */
function timesOpen(file) {
  const { ino, dev } = statSync(file);
  return readdirSync('/dev/fd').filter((descriptor) => {
    try {
      const stats = fstatSync(Number(descriptor));
      return stats.ino === ino && stats.dev === dev;
    } catch {
      return false; // The listing's own descriptor, closed by now.
    }
  }).length;
}

/** Serves a sparse gigabyte, counting the bytes that are read from it. */
async function largeFile(start, t) {
  const folder = folderWith(t, { large: '' });
  const file = join(folder, 'large');
  truncateSync(file, LARGE);
  let read = 0;
  const counting = (request, next) =>
    next(request).map((response) =>
      ServerResponse.status(response.status)
        .headers(response.headers)
        .rawBody(response.body.doOnNext((chunk) => (read += chunk.length))),
    );
  return { ...(await start(resources('/**', folder).filter(counting))), file, read: () => read };
}

onEachEngine('a file of many chunks arrives intact, whole or in part, and is closed', async (start, t) => {
  const bytes = randomBytes(1_000_003);
  const folder = folderWith(t, { data: bytes });
  const { fetch } = await start(resources('/**', folder));
  const download = async (headers) => Buffer.from(await (await fetch('/data', { headers })).arrayBuffer());
  assert.ok((await download({})).equals(bytes));
  assert.ok((await download({ range: 'bytes=65535-200000' })).equals(bytes.subarray(65_535, 200_001)));
  await until(() => timesOpen(join(folder, 'data')) === 0);
});

onEachEngine('a stalled client stops the reading, and one that leaves closes the file', async (start, t) => {
  const { connect, file, read } = await largeFile(start, t);
  const { socket } = await connect(head('GET /large'));
  socket.pause();
  await until(read);
  assert.ok((await settled(read)) < LARGE / 16);
  assert.equal(timesOpen(file), 1);
  socket.destroy();
  await until(() => timesOpen(file) === 0);
});

onEachEngine('HEAD leaves nothing open, and a 304 reads nothing', async (start, t) => {
  const { fetch, file, read } = await largeFile(start, t);
  assert.equal((await fetch('/large', { headers: { 'if-none-match': '*' } })).status, 304);
  assert.equal(read(), 0);
  assert.equal((await fetch('/large', { method: 'HEAD' })).headers.get('content-length'), String(LARGE));
  assert.equal(await settled(() => timesOpen(file)), 0);
});

onEachEngine('a file that shrinks on the way cuts the connection', async (start, t) => {
  const { fetch, file } = await largeFile(start, t);
  const response = await fetch('/large');
  truncateSync(file, 0);
  await assert.rejects(response.arrayBuffer());
  await until(() => timesOpen(file) === 0);
});
