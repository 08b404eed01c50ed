import { test } from 'node:test';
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
