import assert from 'node:assert/strict';
import { proxy } from '../../../src/lib/gateway/index.ts';
import { handling, onEachEngine } from '../../support/server.ts';
import { exchange } from '../../support/socket.ts';
import { upstream } from '../../support/upstream.ts';

onEachEngine('a proxied answer is the same whether its body comes with its head or later', async (start, t) => {
  const { url } = await upstream(t, (req, res) => {
    const [, size, timing] = req.url.split('/');
    const body = Buffer.alloc(Number(size), 'abc');
    res.writeHead(201, { 'content-length': size, 'x-a': 'b' });
    if (timing === 'together') return res.end(body);
    res.flushHeaders();
    setTimeout(() => res.end(body), 5);
  });
  const server = await start(handling(proxy(url)));
  for (const size of [0, 1, 1000, 300_000])
    for (const timing of ['together', 'later']) {
      const response = await server.fetch(`/${size}/${timing}`);
      const headers = ['content-length', 'x-a', 'content-type'].map((name) => response.headers.get(name));
      assert.deepEqual([response.status, ...headers], [201, String(size), 'b', null]);
      assert.ok(Buffer.alloc(size, 'abc').equals(Buffer.from(await response.arrayBuffer())));
    }
  assert.deepEqual(server.logs, []);
});

onEachEngine('each request is forwarded with its own host', async (start, t) => {
  const seen = [];
  const { url } = await upstream(t, (req, res) => res.end(void seen.push(req.headers['x-forwarded-host'])));
  const { port } = await start(handling(proxy(url)));
  const statuses = [];
  for (const host of ['a.test', 'a.test', 'B.test:80', 'a"b', 'a"b', 'a.test'])
    statuses.push((await exchange(port, `GET / HTTP/1.1\r\nHost: ${host}\r\nConnection: close\r\n\r\n`)).status);
  assert.deepEqual(statuses, [200, 200, 200, 400, 400, 200]);
  assert.deepEqual(seen, ['a.test', 'a.test', 'b.test', 'a.test']);
});
