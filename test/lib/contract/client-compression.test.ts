import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import * as v from 'valibot';
import { WebClient } from '../../../src/lib/client/index.ts';
import { authentication, clientFor, endpoint, GET, streamOf } from '../../../src/lib/contract/index.ts';

test('a typed client asks for compression on an authenticated call and on a streamed call', async (t) => {
  const server = createServer(({ headers }, response) => {
    response.writeHead(200, { 'content-type': 'application/json', 'content-encoding': 'gzip' });
    response.end(gzipSync(JSON.stringify([/gzip/.test(headers['accept-encoding'])])));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const web = WebClient.create(`http://127.0.0.1:${server.address().port}`);
  t.after(() => web.close().then(() => server.close()));
  const auth = authentication({ type: 'http', scheme: 'bearer' }, () => assert.fail());
  const guarded = endpoint(GET('/'), { auth, responses: { 200: v.array(v.boolean()) } });
  const streamed = endpoint(GET('/'), { responses: { 200: streamOf(v.boolean()) } });
  const client = clientFor({ guarded, streamed }, web, { auth: 'token' });
  assert.deepEqual([await client.guarded(), await client.streamed().collectList()], [[true], [true]]);
});
