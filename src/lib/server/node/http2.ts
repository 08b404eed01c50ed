import type { Server } from 'node:http';
import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { invalidArgument } from '../../reactive/index.ts';
import { MAX_HEAD_BYTES } from '../engine.ts';
import type { Traffic } from '../traffic.ts';
import { Http2Connection } from './http2-connection.ts';
import { WIDE_WINDOW } from './http2-windows.ts';

const PREFACE = Buffer.from('PRI * HTTP/2.0');
const MOST_STREAMS = 250;
/** A session's memory limit in MB. It must fit one unsent slice for each stream, or Node refuses new streams. */
const SESSION_MEMORY = 64;
/**
 * HTTP/2 counts 32 bytes more for each field, and each cookie is a field. Node resets a stream above this size, so it
 * is far above the size at which Sluice answers 431.
 */
const MOST_FIELD_BYTES = 8 * MAX_HEAD_BYTES;
/** The resets that nghttp2 allows at once by default. */
const RESET_BURST = 1000;

function resetLimits(perSecond: number | undefined): object {
  if (perSecond === undefined) return {};
  const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
  if (major < 22 || (major === 22 && minor < 10))
    throw invalidArgument('http2ResetsPerSecond needs Node 22.10 or later');
  return { streamResetRate: perSecond, streamResetBurst: Math.max(perSecond, RESET_BURST) };
}

/** Reads enough bytes of a cleartext connection to detect its protocol, and then puts those bytes back. */
function sniff(socket: Socket, timeout: number, decide: (isHttp2: boolean) => void): void {
  let seen = Buffer.alloc(0);
  const drop = (): void => void socket.destroy();
  const timer = setTimeout(drop, timeout).unref();
  const onData = (chunk: Buffer): void => {
    seen = Buffer.concat([seen, chunk]);
    const isHttp2 = seen.subarray(0, PREFACE.length).equals(PREFACE.subarray(0, seen.length));
    if (isHttp2 && seen.length < PREFACE.length) return;
    clearTimeout(timer);
    socket.off('data', onData).off('end', drop).pause().unshift(seen);
    decide(isHttp2);
  };
  socket.on('data', onData).on('end', drop).on('error', drop);
}

/**
 * Makes an HTTP/1.1 server pass HTTP/2 connections to an HTTP/2 server. Returns a function that sends GOAWAY on them
 * all.
 */
export function addHttp2(server: Server, traffic: Traffic, resetsPerSecond?: number): () => void {
  const http2 = process.getBuiltinModule('node:http2').createServer({
    settings: {
      maxConcurrentStreams: MOST_STREAMS,
      maxHeaderListSize: MOST_FIELD_BYTES,
      initialWindowSize: WIDE_WINDOW,
    },
    maxHeaderListPairs: MOST_FIELD_BYTES / 32,
    maxSessionMemory: SESSION_MEMORY,
    ...resetLimits(resetsPerSecond),
  });
  const connections = new Set<Http2Connection>();
  const serveHttp2 = (socket: Socket): void => {
    const connection = new Http2Connection(socket, http2, server, traffic);
    connections.add(connection);
    socket.once('close', () => connections.delete(connection));
    if (traffic.closing) connection.close();
  };

  const event = traffic.options.scheme === 'https' ? 'secureConnection' : 'connection';
  const [serveHttp1] = server.listeners(event) as [(socket: Socket) => void];
  const handOver = (socket: Socket, isHttp2: boolean): void => {
    if (isHttp2) return serveHttp2(socket);
    serveHttp1.call(server, socket);
    socket.resume();
  };
  server.off(event, serveHttp1).on(event, (socket: Socket) => {
    if (event === 'connection') sniff(socket, server.headersTimeout, (isHttp2) => handOver(socket, isHttp2));
    else handOver(socket, (socket as TLSSocket).alpnProtocol === 'h2');
  });
  return () => {
    for (const connection of connections) connection.close();
  };
}
