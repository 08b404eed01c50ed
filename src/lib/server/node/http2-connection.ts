import type { Server } from 'node:http';
import type { Http2Server, ServerHttp2Session, ServerHttp2Stream } from 'node:http2';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Pending, Traffic } from '../traffic.ts';
import { accept } from './accept.ts';
import { FrameTracker, SHUTDOWN_NOTICE } from './http2-frames.ts';
import { UploadWindows } from './http2-windows.ts';
import { asHttp1, Http2Wire, isTooLarge } from './http2-wire.ts';

/** How long the second GOAWAY waits for the client to answer the ping that follows the first GOAWAY. */
const LONGEST_ROUND_TRIP = 2000;

/**
 * Node's HTTP/2 session hides the traffic of its socket. This stream replaces the socket, so that Sluice can inspect
 * the input and add frames to the output.
 */
function relayTo(socket: Socket): Duplex {
  const relay = new (process.getBuiltinModule('node:stream').Duplex)({
    read: () => void socket.resume(),
    writev(chunks, done) {
      socket.write(Buffer.concat(chunks.map(({ chunk }) => chunk)), done);
    },
    final: (done) => void socket.end(done),
    destroy(error, done) {
      socket.destroy();
      done(error);
    },
  });
  const drop = (): void => void relay.destroy();
  socket.setNoDelay().on('error', drop).on('end', drop).on('close', drop);
  return relay.on('error', drop);
}

/** One connection that speaks HTTP/2. */
export class Http2Connection {
  private readonly relay: Duplex;
  private readonly address: string;
  private readonly frames = new FrameTracker();
  private readonly windows: UploadWindows;
  private session!: ServerHttp2Session;
  private headTimer: NodeJS.Timeout | undefined = undefined;
  private isClosing = false;

  constructor(
    private readonly socket: Socket,
    http2: Http2Server,
    private readonly timeouts: Pick<Server, 'headersTimeout' | 'keepAliveTimeout'>,
    private readonly traffic: Traffic,
  ) {
    this.address = socket.remoteAddress ?? '';
    this.relay = relayTo(socket);
    http2.once('session', (session) => {
      this.session = session;
    });
    http2.emit('connection', this.relay);
    this.windows = new UploadWindows(this.session);
    this.session.on('stream', this.onStream.bind(this) as () => void);
    this.session.setTimeout(timeouts.keepAliveTimeout, () => this.close());
    this.watchHead(false);
    socket.on('data', (chunk: Buffer) => this.onData(chunk)).resume();
    socket.once('close', () => clearTimeout(this.headTimer));
  }

  /**
   * Sends the two GOAWAY frames of RFC 9113, section 6.8, one round trip apart, so that a request in transit is still
   * answered. Open streams continue. Shutdown waits for the round trip.
   */
  close(): void {
    const { session, relay, traffic } = this;
    if (this.isClosing) return;
    this.isClosing = true;
    const finish = (): void => {
      if (roundTrip.slot < 0) return;
      clearTimeout(timer);
      traffic.remove(roundTrip);
      session.close();
    };
    const roundTrip: Pending = { slot: -1, tick() {}, endIfEndless() {}, endByForce: finish };
    const timer = setTimeout(finish, LONGEST_ROUND_TRIP).unref();
    traffic.add(roundTrip);
    // The server's settings must be its first frame, and on a new connection Node has yet to send them.
    setImmediate(() => {
      if (session.closed || session.destroyed || !relay.writable) return finish();
      // After `session.goaway`, nghttp2 would ignore new streams. Node writes whole frames, so a raw frame is safe
      // here.
      relay.write(SHUTDOWN_NOTICE);
      // A client may put its answer to the ping in front of the requests that it sends in the same packet.
      session.ping(() => setImmediate(finish));
    });
  }

  private onData(chunk: Buffer): void {
    const { finished } = this.frames;
    this.frames.read(chunk);
    this.watchHead(this.frames.finished !== finished);
    if (!this.relay.push(chunk)) this.socket.pause();
    if (!this.windows.adjust()) this.socket.destroy();
  }

  /** A request head has the same timeout as on HTTP/1.1. More bytes of the same head do not extend the timeout. */
  private watchHead(hasFinishedOne: boolean): void {
    const { isUnfinished } = this.frames;
    if (hasFinishedOne || !isUnfinished) {
      clearTimeout(this.headTimer);
      this.headTimer = undefined;
    }
    if (isUnfinished) this.headTimer ??= setTimeout(() => this.onHeadTimeout(), this.timeouts.headersTimeout).unref();
  }

  private onHeadTimeout(): void {
    // While Node waits for a slow reader it reads nothing, so the rest of the head may have been sent long ago.
    if (this.socket.isPaused()) this.headTimer?.refresh();
    else this.socket.destroy();
  }

  private onStream(stream: ServerHttp2Stream, { expect }: { expect?: string }, _: number, raw: string[]): void {
    const hasBody = !stream.endAfterHeaders;
    const wire = new Http2Wire(stream, this.address, expect?.toLowerCase() === '100-continue');
    const head = asHttp1(raw, hasBody);
    if (hasBody) this.windows.add(stream);
    if (isTooLarge(head)) wire.refuse(431);
    else accept(this.traffic, wire, head);
  }
}
