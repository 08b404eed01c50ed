import type { IncomingMessage, Server } from 'node:http';
import { contentLength, endToEnd, forbidsBody, hasBody, Inflow, ReadyBytes } from '../http/index.ts';
import { Flux, type MonoSink, SluiceError } from '../reactive/index.ts';
import { bodyToPassOn, type ServerRequest, ServerResponse } from '../routing/index.ts';
import type { HandlerSocket, handlerSocketClass, SocketClient } from './handler-socket.ts';
import { headOf } from './request-head.ts';
import { type ResponseHead, ResponseReader } from './response-reader.ts';
import { Upload } from './upload.ts';

/**
 * Yields the response body, but delays its end until `held` resolves. With a Content-Length the client sees the end at
 * the last byte, so the last chunk is delayed.
 */
async function* endingAfter(
  body: Flux<Uint8Array>,
  length: number | undefined,
  held: () => Promise<void>,
): AsyncGenerator<Uint8Array> {
  let missing = length ?? Infinity;
  for await (const chunk of body) {
    missing -= chunk.length;
    if (missing === 0) await held();
    yield chunk;
  }
  if (missing !== 0) await held();
}

const isBeingRead = (message: IncomingMessage | undefined): boolean =>
  message !== undefined && message.listenerCount('data') + message.listenerCount('readable') > 0;

/** One request to a Node handler. It acts as the client of Node's server, on a connection of its own in memory. */
export class HandlerCall implements SocketClient {
  /** The listener's `req`. */
  message: IncomingMessage | undefined = undefined;
  private readonly socket: HandlerSocket;
  private readonly reader: ResponseReader;
  private readonly upload: Upload | undefined;
  /** The part of the body that the reader has found and that has not been passed on. */
  private pieces: Buffer[] = [];
  /** The body, if it is streamed. */
  private download: Inflow | undefined = undefined;
  private flow: 'flowing' | 'paused' | 'unwanted' = 'flowing';
  /** Completes the write that waits for the client to read. */
  private held: (() => void) | undefined = undefined;
  private state: 'waiting' | 'answered' | 'failed' | 'over' = 'waiting';

  constructor(
    server: Server,
    Socket: ReturnType<typeof handlerSocketClass>,
    private readonly request: ServerRequest,
    private readonly sink: MonoSink<ServerResponse>,
  ) {
    const { method, bytes, isChunked } = headOf(request);
    const body = hasBody(request.headers) ? bodyToPassOn(request) : undefined;
    const { remoteAddress, scheme, root } = request;
    this.reader = new ResponseReader(method, (piece) => this.pieces.push(piece));
    this.socket = new Socket({ remoteAddress, isSecure: scheme === 'https', endpoints: root.endpoints() }, this);
    server.emit('connection', this.socket);
    this.socket.feed(bytes);
    this.upload = body && new Upload(body, this.socket, isChunked, (error) => this.fail(error));
    root.onFinished(({ completed }) => this.finish(completed));
    sink.onCancel(() => {
      this.state = 'over';
      this.socket.destroy();
    });
  }

  /** Reports an error that the listener threw or passed to `next`. */
  onListenerError(error: unknown): void {
    if (this.state !== 'over' && !this.reader.isComplete) this.fail(error);
    else this.request.logger.error({ err: error }, 'a Node handler failed after its answer');
  }

  onWritten(bytes: Buffer, done: () => void): void {
    const isUnwanted = this.flow === 'unwanted' || (this.reader.isComplete && bytes.length > 0);
    // A handler that keeps writing bytes that nobody reads must still yield to the event loop.
    if (isUnwanted) return void setImmediate(done);
    try {
      this.reader.read(bytes);
      this.passOn();
    } catch (error) {
      this.fail(error);
      return void this.socket.destroy();
    }
    if (this.flow === 'paused' && !this.reader.isComplete) this.held = done;
    else done();
  }

  onEnded(): void {
    if (this.reader.isComplete) return;
    this.reader.end();
    if (this.reader.isComplete) return this.passOn();
    const when = this.reader.head ? 'before the end of its answer' : 'without an answer';
    this.fail(new SluiceError('SLUICE_RESPONSE_CUT', `The Node handler closed its connection ${when}`));
  }

  onClosed(): void {
    if (this.state !== 'over') this.onEnded();
    this.upload?.stop();
    // Node aborts only a request that has no answer yet.
    if (this.message?.complete === false)
      this.message.destroy(Object.assign(new Error('aborted'), { code: 'ECONNRESET' }));
  }

  private passOn(): void {
    const { head, isComplete } = this.reader;
    if (head === undefined) return;
    if (this.state === 'waiting') this.answer(head);
    if (this.download === undefined) this.pieces = [];
    else if (!this.download.received) this.download.push(this.takeBody(), isComplete);
  }

  private takeBody(): Buffer {
    const { pieces } = this;
    this.pieces = [];
    return pieces.length === 1 ? (pieces[0] as Buffer) : Buffer.concat(pieces);
  }

  private answer(head: ResponseHead): void {
    const { upload, sink } = this;
    const uploaded = upload?.state === 'running' ? () => upload.settled(() => isBeingRead(this.message)) : undefined;
    const response = this.responseFor(head, uploaded);
    this.state = 'answered';
    const endsWithHead = forbidsBody(head.status) || contentLength(head.headers) === 0;
    // The filters and the engine must not run inside the listener's call of `write` or `end`.
    void Promise.resolve(endsWithHead ? uploaded?.() : undefined).then(() => sink.success(response));
  }

  private responseFor({ status, headers }: ResponseHead, uploaded?: () => Promise<void>): ServerResponse {
    const builder = ServerResponse.status(status).addHeaders(endToEnd(headers));
    if (this.reader.isComplete && !uploaded && this.pieces.length > 0)
      return builder.relayedBody(new Flux(new ReadyBytes(this.takeBody())));
    this.download = new Inflow({
      pause: () => {
        if (this.flow === 'flowing') this.flow = 'paused';
      },
      resume: () => this.resume(),
    });
    const body = this.download.asFlux().doOnCancel(() => {
      this.flow = 'unwanted';
    });
    return builder.relayedBody(uploaded ? endingAfter(body, contentLength(headers), uploaded) : body);
  }

  private resume(): void {
    const { held } = this;
    this.held = undefined;
    if (this.flow === 'paused') this.flow = 'flowing';
    if (held) queueMicrotask(held);
  }

  private fail(error: unknown): void {
    if (this.state === 'answered' && this.reader.isComplete) return;
    this.flow = 'unwanted';
    if (this.state !== 'waiting') return this.download?.failNow(() => error);
    this.state = 'failed';
    this.sink.error(error);
  }

  private finish(completed: boolean): void {
    this.state = 'over';
    // Close one turn later, because the listener may not yet have seen its `finish` event or the end of its request.
    setImmediate(() => {
      const isStillReading = completed && this.upload?.state === 'complete' && this.message?.complete === false;
      if (isStillReading && this.reader.isComplete) this.socket.push(null);
      else this.socket.destroy();
    });
  }
}
