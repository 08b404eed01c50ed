import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { get, request } from 'node:http';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { number, table, target } from './report.js';

const PIECE = 65_536;
const MB = 2 ** 20;

/** Fresh buffers that all differ, so that one which is lost, repeated or kept shows. */
export function* pieces(megabytes) {
  for (let index = 0; index < (megabytes * MB) / PIECE; index++) yield Buffer.alloc(PIECE, `piece ${index};`);
}

/** Rests for 5 ms after each megabyte, which makes it slower than the other side. */
export function pacer() {
  let sinceRest = 0;
  return (piece) => {
    sinceRest += piece.length;
    if (sinceRest < MB) return piece;
    sinceRest = 0;
    return sleep(5, piece);
  };
}

function checksumOf(megabytes) {
  const hash = createHash('sha1');
  for (const piece of pieces(megabytes)) hash.update(piece);
  return hash.digest('hex');
}

/** Each moves that many megabytes, and fails unless the checksums are equal. */
const TRANSFERS = {
  async 'down to a slow reader'(url, megabytes) {
    const [response] = await once(get(`${url}/download/${megabytes}`), 'response');
    const [hash, pace] = [createHash('sha1'), pacer()];
    for await (const piece of response) hash.update(await pace(piece));
    assert.equal(hash.digest('hex'), checksumOf(megabytes));
  },
  async 'up to a slow handler'(url, megabytes) {
    const [response] = await once(
      Readable.from(pieces(megabytes)).pipe(request(`${url}/upload`, { method: 'POST' })),
      'response',
    );
    assert.equal(await text(response), checksumOf(megabytes));
  },
};

/** Runs each transfer at two sizes, each on a fresh server, and compares the server's peak memory. */
export async function reportPeaks(title, startServer) {
  const peakOf = async (transfer, megabytes) => {
    const server = await startServer();
    await transfer(server.url, megabytes);
    const peak = server.peakMemory();
    await server.stop();
    return peak;
  };
  const results = [];
  for (const [name, transfer] of Object.entries(TRANSFERS))
    results.push([name, await peakOf(transfer, 100), await peakOf(transfer, 1024)]);
  table(
    `${title}, with equal checksums`,
    ['Transfer', '100 MB', '1 GB'],
    results.map(([name, small, large]) => [name, number(small, 1), number(large, 1)]),
  );
  for (const [name, small, large] of results)
    target(`More memory for 1 GB ${name}`, large - small, 'at most', 50, ' MB');
}
