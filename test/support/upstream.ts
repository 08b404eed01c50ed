import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';

/** A plain `node:http` server on loopback, until the test `t` ends: a peer that shares no code with ours. */
export async function upstream(t, handler, { tls = undefined } = {}) {
  const requests = [];
  let connections = 0;
  const server = tls ? createSecureServer(tls) : createServer();
  server.on('request', (request, response) => {
    requests.push(request);
    handler(request, response);
  });
  server.on('connection', () => connections++);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const stop = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  t.after(stop);
  const url = `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}`;
  return { url, requests, connections: () => connections, stop };
}
