import type { IncomingMessage, Server } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { invalidArgument } from '../../reactive/index.ts';
import { listenError } from '../address.ts';
import { type Engine, type Listener, type ListenOptions, MAX_HEAD_BYTES } from '../engine.ts';
import { loadCredentials } from '../tls.ts';
import type { Traffic } from '../traffic.ts';
import { cannotListenAt, NO_PLACE } from '../unix-socket.ts';
import { accept } from './accept.ts';
import { addHttp2 } from './http2.ts';
import { messageClass } from './message.ts';
import { Outbox } from './outbox.ts';
import { UpgradeWire } from './web-socket.ts';
import { NodeWire } from './wire.ts';

const SETTINGS = {
  maxHeaderSize: MAX_HEAD_BYTES,
  headersTimeout: 10_000,
  // `idleTimeout` replaces Node's limit on the whole request, which would cut off a long upload.
  requestTimeout: 0,
  connectionsCheckingInterval: 2000,
};

async function createServer({ tls, http2, keepAliveTimeout }: ListenOptions): Promise<Server> {
  const settings = { ...SETTINGS, keepAliveTimeout, IncomingMessage: messageClass() };
  if (tls === undefined) return process.getBuiltinModule('node:http').createServer(settings);
  const ALPNProtocols = http2 ? ['h2', 'http/1.1'] : ['http/1.1'];
  return process
    .getBuiltinModule('node:https')
    .createServer({ ...settings, ALPNProtocols, ...(await loadCredentials(tls)) });
}

function acceptHandshake(traffic: Traffic, request: IncomingMessage, early: Buffer): void {
  const socket = request.socket.on('error', () => {});
  try {
    const response = new (process.getBuiltinModule('node:http').ServerResponse)(request);
    accept(traffic, new UpgradeWire(request, response, early, traffic), request);
  } catch {
    // The handshake was pipelined behind a request that has no answer yet.
    socket.destroy();
  }
}

function checkReusePort(): void {
  const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
  if (major > 22 || (major === 22 && minor >= 12)) return;
  throw invalidArgument('To share a port, the node engine needs Node 22.12 or later');
}

async function listen(traffic: Traffic, options: ListenOptions): Promise<Listener> {
  const { address, port, path, reusePort } = options;
  if (reusePort) checkReusePort();
  const server = await createServer(options);
  const outbox = new Outbox();
  server.on('request', (request, response) => {
    outbox.flushIfOverdue();
    accept(traffic, new NodeWire(request, response, outbox), request);
  });
  server.on('upgrade', (request, _, early) => acceptHandshake(traffic, request, early));
  const sendGoaway = options.http2 ? addHttp2(server, traffic, options.http2ResetsPerSecond) : undefined;
  // Node's own list of connections includes neither WebSockets nor HTTP/2 connections.
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => sockets.add(socket.once('close', () => sockets.delete(socket))));
  await new Promise<void>((resolve, reject) => {
    server.once('error', (cause) =>
      reject(path ? cannotListenAt(path, NO_PLACE, cause) : listenError(address, port, cause)),
    );
    server.listen(path ? { path } : { host: address, port, ...{ reusePort } }, resolve);
  });
  server.on('error', (error) => traffic.options.logger.error({ err: error }, 'accepting a connection failed'));
  return {
    port: path ? 0 : (server.address() as AddressInfo).port,
    stopAccepting() {
      // The HTTP server's own `close` would drop idle connections at once, and lose any request that is in transit.
      process.getBuiltinModule('node:net').Server.prototype.close.call(server);
      sendGoaway?.();
    },
    close() {
      server.close().closeAllConnections();
      for (const socket of sockets) socket.destroy();
    },
  };
}

export const nodeEngine: Engine = { name: 'node', version: process.versions.node, listen };
