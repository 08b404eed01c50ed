import { once } from 'node:events';
import { test } from 'node:test';
import { toFetchHandler } from '../../src/lib/fetch/index.ts';
import { all, route, ServerResponse, serve, toHttpHandler } from '../../src/lib/index.ts';
import { WebTestClient } from '../../src/lib/testing/index.ts';
import { recordingLogger } from './probe.ts';
import { rawSocket } from './socket.ts';

export const ok = (value) => ServerResponse.ok().bodyValue(value);
export const streaming = (source, type = undefined) =>
  (type ? ServerResponse.ok().contentType(type) : ServerResponse.ok()).body(source);

/** An HttpHandler that gives every request to one handler function. */
export const handling = (handler, options = {}) => toHttpHandler(route(all(), handler), options);

/** Serves on a free loopback port until the test `t` ends. */
export async function listen(t, handler, options = {}) {
  const logger = recordingLogger();
  const server = await serve(typeof handler === 'function' ? handler : toHttpHandler(handler), {
    port: 0,
    engine: 'uws',
    logger,
    ...options,
  });
  return connectedTo(t, server, logger);
}

function connectedTo(t, server, logger) {
  const sockets = [];
  t.after(async () => {
    for (const raw of sockets) raw.socket.destroy();
    await server.close({ timeout: 100 });
  });
  const connect = async (request = undefined) => {
    const raw = await rawSocket(server.port);
    sockets.push(raw);
    if (request !== undefined) raw.write(request);
    return raw;
  };
  return { ...server, logs: logger.lines, connect, fetch: (path = '/', init = {}) => fetch(server.url + path, init) };
}

/** Declares a test for each engine. Its `start` is `listen` on that engine. */
export function onEachEngine(name, body) {
  for (const engine of ['uws', 'node'])
    test(`${name} (${engine})`, (t) =>
      body((handler, options) => listen(t, handler, { engine, ...options }), t, engine));
}

/** A WebTestClient on routes, with what they log. */
export function bind(routes, options = {}) {
  const logger = recordingLogger();
  const handler = typeof routes === 'function' ? routes : toHttpHandler(routes, options);
  return Object.assign(WebTestClient.bindToHttpHandler(handler, { logger, limits: { bodyBytes: 2 ** 26 } }), {
    logs: logger.lines,
  });
}

/** Serves `toFetchHandler` from Hono's own host on Node, until the test `t` ends. */
async function listenThroughFetch(t, handler) {
  const { createAdaptorServer } = await import('@hono/node-server');
  const logger = recordingLogger();
  const remoteAddress = (_, { incoming }) => incoming.socket.remoteAddress;
  const handle = toFetchHandler(typeof handler === 'function' ? handler : toHttpHandler(handler), {
    logger,
    remoteAddress,
  });
  const host = createAdaptorServer({ fetch: handle, overrideGlobalObjects: false }).listen(0, '127.0.0.1');
  await once(host, 'listening');
  const { port } = host.address();
  const close = () => [host.close(), host.closeAllConnections()];
  return connectedTo(t, { port, url: `http://127.0.0.1:${port}`, close }, logger);
}

/** Declares a test for each engine, and for a host that speaks `Request` and `Response`. */
export function onEachHost(name, body) {
  onEachEngine(name, body);
  test(`${name} (fetch)`, (t) => body((handler) => listenThroughFetch(t, handler), t, 'fetch'));
}
