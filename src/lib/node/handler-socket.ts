import type { Duplex } from 'node:stream';
import type { Endpoints } from '../http/index.ts';
import { LONGEST_TIMER } from '../support/index.ts';

/** What the handler's socket tells about the client's connection. */
interface Peer {
  readonly endpoints: Endpoints | undefined;
  readonly remoteAddress: string;
  readonly isSecure: boolean;
}

/** The other end of the socket. */
export interface SocketClient {
  /** Receives what the server has written, and owns the bytes. The next write waits for `done`. */
  onWritten(bytes: Buffer, done: () => void): void;
  /** The server will write nothing more. */
  onEnded(): void;
  onClosed(): void;
}

export interface HandlerSocket extends Duplex {
  readonly client: SocketClient;
  /** Gives bytes to the server, and calls `done` when the server has room for more. */
  feed(bytes: Uint8Array, done?: () => void): void;
}

/**
 * Returns the class of the in-memory socket that Node's server is given. It has the `net.Socket` members that libraries
 * expect. The class is declared in this function, so that `node:stream` is loaded only when it is needed.
 */
export function handlerSocketClass(): new (peer: Peer, client: SocketClient) => HandlerSocket {
  return class MemorySocket extends process.getBuiltinModule('node:stream').Duplex {
    readonly remoteAddress: string;
    readonly remoteFamily: string;
    readonly remotePort: number | undefined;
    readonly localAddress: string | undefined;
    readonly localPort: number | undefined;
    declare readonly encrypted?: true;
    timeout: number | undefined = undefined;
    /** As on a real socket, traffic in either direction restarts the timer. */
    private idleTimer: NodeJS.Timeout | undefined = undefined;
    private onRoom: (() => void) | undefined = undefined;

    constructor(
      { remoteAddress, isSecure, endpoints }: Peer,
      readonly client: SocketClient,
    ) {
      super();
      this.remoteAddress = remoteAddress;
      this.remoteFamily = remoteAddress.includes(':') ? 'IPv6' : 'IPv4';
      this.remotePort = endpoints?.remotePort;
      this.localAddress = endpoints?.localAddress;
      this.localPort = endpoints?.localPort;
      if (isSecure) this.encrypted = true;
    }

    feed(bytes: Uint8Array, done?: () => void): void {
      this.idleTimer?.refresh();
      if (this.push(bytes)) done?.();
      else this.onRoom = done;
    }

    override _read(): void {
      const { onRoom } = this;
      this.onRoom = undefined;
      // The call is deferred, because Node's HTTP parser must not be re-entered from its own callback.
      if (onRoom) queueMicrotask(onRoom);
    }

    override _writev(writes: { chunk: Buffer }[], done: () => void): void {
      this.idleTimer?.refresh();
      // The bytes are copied, because the writer may reuse its buffer after `done`, while the client still holds them.
      this.client.onWritten(Buffer.concat(writes.map(({ chunk }) => chunk)), done);
    }

    override _final(done: () => void): void {
      this.client.onEnded();
      done();
    }

    override _destroy(error: Error | null, done: (error: Error | null) => void): void {
      clearTimeout(this.idleTimer);
      // As with a real socket, the client learns of the close only after the code that caused it has finished.
      queueMicrotask(() => this.client.onClosed());
      done(error);
    }

    setTimeout(timeout: number, onTimeout?: () => void): this {
      clearTimeout(this.idleTimer);
      const isOn = timeout > 0 && !this.destroyed;
      this.idleTimer = isOn
        ? setTimeout(() => this.emit('timeout'), Math.min(timeout, LONGEST_TIMER)).unref()
        : undefined;
      if (onTimeout) this[isOn ? 'once' : 'off']('timeout', onTimeout);
      this.timeout = timeout;
      return this;
    }

    address(): object {
      return { address: this.localAddress, port: this.localPort };
    }

    setNoDelay(): this {
      return this;
    }

    setKeepAlive(): this {
      return this;
    }

    ref(): this {
      return this;
    }

    unref(): this {
      return this;
    }
  };
}
