import type { Duplex } from 'node:stream';
import type { Endpoints } from '../http/index.ts';
import { LONGEST_TIMER } from '../support/index.ts';

/** The two ends of a connection in memory. A write waits while the other end is full, and closing one end closes both. */
export function socketPair(): [Duplex, Duplex] {
  const { Duplex } = process.getBuiltinModule('node:stream');
  const held: [(() => void) | undefined, (() => void) | undefined] = [undefined, undefined];
  // Only the server's end has a timeout. As on a socket, traffic in either direction restarts it.
  let idleTimer: NodeJS.Timeout | undefined;
  const endAt = (side: 0 | 1): Duplex => {
    const other = (): Duplex => ends[1 - side] as Duplex;
    return new Duplex({
      read() {
        const release = held[1 - side];
        held[1 - side] = undefined;
        release?.();
      },
      // The write is deferred, because Node's HTTP parser must not be re-entered from its own callback.
      write: (chunk, _, done) =>
        queueMicrotask(() => {
          held[side] = done;
          idleTimer?.refresh();
          // The writer may reuse its buffer after `done`, while the reader still holds these bytes.
          if (!other().push(Buffer.from(chunk)) || held[side] !== done) return;
          held[side] = undefined;
          done();
        }),
      final(done) {
        other().push(null);
        done();
      },
      destroy(error, done) {
        if (side === 1) clearTimeout(idleTimer);
        // The other end can still read the bytes that were already written, as on a real socket.
        queueMicrotask(() => {
          if (!this.writableFinished) other().push(null);
          if (side === 0) other().destroy();
        });
        done(error);
      },
    });
  };
  const ends: [Duplex, Duplex] = [endAt(0), endAt(1)];
  const serverEnd = ends[1];
  function setIdleTimeout(timeout: number, onTimeout?: () => void): Duplex {
    clearTimeout(idleTimer);
    const isOn = timeout > 0 && !serverEnd.destroyed;
    idleTimer = isOn
      ? setTimeout(() => serverEnd.emit('timeout'), Math.min(timeout, LONGEST_TIMER)).unref()
      : undefined;
    if (onTimeout) serverEnd[isOn ? 'once' : 'off']('timeout', onTimeout);
    return Object.assign(serverEnd, { timeout });
  }
  Object.assign(serverEnd, { setTimeout: setIdleTimeout });
  return ends;
}

/** Adds the `net.Socket` members that libraries expect to the server's end. */
export function asSocket(end: Duplex, remoteAddress: string, isSecure: boolean, endpoints: Endpoints = {}): Duplex {
  const { remotePort, localAddress, localPort } = endpoints;
  const same = (): Duplex => end;
  return Object.assign(end, {
    remoteAddress,
    remoteFamily: remoteAddress.includes(':') ? 'IPv6' : 'IPv4',
    ...(isSecure && { encrypted: true }),
    remotePort,
    localAddress,
    localPort,
    address: () => ({ address: localAddress, port: localPort }),
    setNoDelay: same,
    setKeepAlive: same,
    ref: same,
    unref: same,
  });
}
