import type { Duplex } from 'node:stream';
import type { Endpoints } from '../http/index.ts';
import { LONGEST_TIMER } from '../support/index.ts';

/** What the handler's socket tells about the client's connection. */
interface Peer {
  readonly endpoints: Endpoints | undefined;
  readonly remoteAddress: string;
  readonly isSecure: boolean;
}

type Done = (error?: Error | null) => void;

/**
 * Returns a function that makes the two ends of a connection in memory: the client's, and then the server's. A write
 * waits while the other end is full, and closing one end closes both. The classes are declared in this function, so
 * that `node:stream` is loaded only when it is needed.
 */
export function socketPairs(): (peer: Peer) => [Duplex, Duplex] {
  class End extends process.getBuiltinModule('node:stream').Duplex {
    declare other: End;
    /** Completes the write that waits for the other end to read. */
    private held: Done | undefined = undefined;
    /** Only the server's end has a timeout. As on a socket, traffic in either direction restarts it. */
    protected idleTimer: NodeJS.Timeout | undefined = undefined;

    override _read(): void {
      this.other.release();
    }

    override _writev(writes: { chunk: Buffer }[], done: Done): void {
      // The write is deferred, because Node's HTTP parser must not be re-entered from its own callback.
      queueMicrotask(() => {
        this.held = done;
        (this.idleTimer ?? this.other.idleTimer)?.refresh();
        // The bytes are copied, because the writer may reuse its buffer after `done`, while the reader still holds them.
        const bytes = Buffer.concat(writes.map(({ chunk }) => chunk));
        if ((bytes.length === 0 || this.other.push(bytes)) && this.held === done) this.release();
      });
    }

    override _final(done: Done): void {
      this.other.push(null);
      done();
    }

    override _destroy(error: Error | null, done: Done): void {
      clearTimeout(this.idleTimer);
      // The other end can still read the bytes that were already written, as on a real socket.
      queueMicrotask(() => {
        if (!this.writableFinished) this.other.push(null);
        if (this.other instanceof ServerEnd) this.other.destroy();
      });
      done(error);
    }

    private release(): void {
      const { held } = this;
      this.held = undefined;
      held?.();
    }
  }

  /** Has the `net.Socket` members that libraries expect. */
  class ServerEnd extends End {
    readonly remoteAddress: string;
    readonly remoteFamily: string;
    readonly remotePort: number | undefined;
    readonly localAddress: string | undefined;
    readonly localPort: number | undefined;
    declare readonly encrypted?: true;
    timeout: number | undefined = undefined;

    constructor({ remoteAddress, isSecure, endpoints }: Peer) {
      super();
      this.remoteAddress = remoteAddress;
      this.remoteFamily = remoteAddress.includes(':') ? 'IPv6' : 'IPv4';
      this.remotePort = endpoints?.remotePort;
      this.localAddress = endpoints?.localAddress;
      this.localPort = endpoints?.localPort;
      if (isSecure) this.encrypted = true;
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
  }

  return (peer) => {
    const [clientEnd, serverEnd] = [new End(), new ServerEnd(peer)];
    clientEnd.other = serverEnd;
    serverEnd.other = clientEnd;
    return [clientEnd, serverEnd];
  };
}
