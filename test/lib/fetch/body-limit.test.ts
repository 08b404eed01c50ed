import assert from 'node:assert/strict';
import { fromFetchHandler } from '../../../src/lib/fetch/index.ts';
import { proxy } from '../../../src/lib/gateway/index.ts';
import { all, route, toHttpHandler } from '../../../src/lib/index.ts';
import { fromNodeHandler } from '../../../src/lib/node/index.ts';
import { onEachEngine } from '../../support/server.ts';
import { upstream } from '../../support/upstream.ts';

function countInNode(request, response) {
  let size = 0;
  request.on('data', (chunk) => (size += chunk.length)).on('end', () => response.end(String(size)));
}

const countInFetch = async (request) => new Response(String((await request.arrayBuffer()).byteLength));

const HANDLERS = {
  'a fetch handler': () => fromFetchHandler(countInFetch),
  'a fetch handler that catches errors': () =>
    fromFetchHandler((request) => countInFetch(request).catch(() => new Response('failed', { status: 500 }))),
  'a Node handler': () => fromNodeHandler(countInNode),
  'a proxy': async (t) => proxy((await upstream(t, countInNode)).url),
};

/** What an upload gets with a declared length, and in chunks: the size that arrived, or the error's code. */
async function upload({ fetch }, size) {
  const results = [];
  for (const body of [Buffer.alloc(size), new Blob([Buffer.alloc(size)]).stream()]) {
    const answer = await (await fetch('/', { method: 'POST', body, duplex: 'half' })).json();
    results.push(answer.code ?? answer);
  }
  return results;
}

for (const [name, make] of Object.entries(HANDLERS)) {
  onEachEngine(`${name} has the body limit that is set, and none by default`, async (start, t) => {
    const routes = route(all(), await make(t));
    const limits = { bodyBytes: 100 };
    for (const server of [await start(routes.limits(limits)), await start(toHttpHandler(routes, { limits }))]) {
      assert.deepEqual(await upload(server, 100), [100, 100]);
      assert.deepEqual(await upload(server, 101), ['SLUICE_TOO_LARGE', 'SLUICE_TOO_LARGE']);
    }
    assert.deepEqual(await upload(await start(routes.limits({ depth: 5 })), 2 ** 21), [2 ** 21, 2 ** 21]);
  });
}
