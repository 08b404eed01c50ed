import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { asBuffer, type Endpoints, type HttpHeaders, isPassedOn, reasonPhrase, toLatin1 } from '../../http/index.ts';
import { normalizeAddress } from '../../support/index.ts';
import type { WebSocketConnection } from '../web-socket-connection.ts';
import type { Head, Wire } from '../wire.ts';
import type { Outbox } from './outbox.ts';
import { StreamWire } from './stream-wire.ts';

/** A body up to this length is passed to Node as a string. Node joins it to the head, and encodes both as Latin-1. */
const SHORT_BODY = 16 * 1024;

/** A string with one character for each byte of the body. Text that is not ASCII gives `undefined`. */
function asLatin1(body: string | Uint8Array): string | undefined {
  if (typeof body !== 'string') return asBuffer(body).toString('latin1');
  return Buffer.byteLength(body) === body.length ? body : undefined;
}

/**
 * The unanswered requests of each connection. Node reports no disconnect to a request that is pipelined behind another.
 */
const waiting = new WeakMap<Socket, NodeWire[]>();

function waitingOn(socket: Socket): NodeWire[] {
  const known = waiting.get(socket);
  if (known) return known;
  const wires: NodeWire[] = [];
  waiting.set(socket, wires);
  socket.once('close', () => {
    for (const wire of wires.splice(0)) wire.events.onDisconnect();
  });
  return wires;
}

export class NodeWire extends StreamWire<IncomingMessage, ServerResponse> implements Wire {
  private pipelined: NodeWire[] | undefined = undefined;
  private mayWait = false;

  constructor(
    input: IncomingMessage,
    output: ServerResponse,
    private readonly outbox?: Outbox,
  ) {
    super(input, output);
  }

  get supportsWebSockets(): boolean {
    return true;
  }

  get upgradable(): boolean {
    return false;
  }

  remoteAddress(): string {
    return normalizeAddress(this.input.socket.remoteAddress ?? '');
  }

  endpoints(): Endpoints {
    return this.input.socket;
  }

  listen(expectsBody: boolean): void {
    const { input, events } = this;
    // Under another server, the client may have left before the request got here.
    if (input.socket.destroyed) return events.onDisconnect();
    this.pipelined = waitingOn(input.socket);
    this.pipelined.push(this);
    if (expectsBody) this.readBody();
  }

  private readBody(): void {
    const { input, events } = this;
    // Under another server, a body parser may have read an empty body to its end.
    if (input.readableEnded) return events.onData(new Uint8Array(), true);
    // Counting the bytes shows which chunk is the last, so a body in one chunk goes straight to its decoder.
    let missing = Number(input.headers['content-length']);
    // Under another server, a middleware may have paused the request.
    input.resume().on('data', (chunk: Buffer) => {
      missing -= chunk.length;
      events.onData(chunk, missing === 0);
    });
    input.on('end', () => missing === 0 || events.onData(new Uint8Array(), true));
  }

  override send(head: Head, body: string | Uint8Array | undefined, length: number | undefined): void {
    // An answer that is given at once is written before Node parses on, because bad input would close the connection.
    // Long bytes are not copied, so they are written at once, before their owner can change them.
    const short = body === undefined || body.length > SHORT_BODY ? undefined : asLatin1(body);
    this.mayWait = this.pipelined !== undefined && typeof (short ?? body) !== 'object';
    if (short === undefined) return super.send(head, body, length);
    this.open(head, short.length);
    this.finish(short);
  }

  open({ status, headers, closes }: Head, length: number | undefined): void {
    const [given, fields]: [readonly string[], string[]] = [headers.fields, []];
    for (let index = 0; index < given.length; index += 2) {
      const [name, value] = [given[index] as string, given[index + 1] as string];
      // Node throws on a `Trailer` header unless the body is chunked, and no trailers are ever sent.
      if (isPassedOn(name) && name !== 'trailer') fields.push(name, toLatin1(value));
    }
    if (length !== undefined) fields.push('content-length', String(length));
    if (closes) fields.push('connection', 'close');
    this.writeHead(status, fields);
  }

  flushHead(): void {
    this.output.flushHeaders();
  }

  dropConnection(): void {
    // The output of this turn is still corked, and the client should receive it before the connection is dropped.
    setImmediate(() => this.input.socket.destroy());
  }

  upgrade(_key: string, _headers: HttpHeaders, _connection: WebSocketConnection): void {}

  protected writeHead(status: number, fields: string[]): void {
    this.output.writeHead(status, reasonPhrase(status), fields);
  }

  protected finish(last: string | Uint8Array | undefined): void {
    if (this.mayWait && this.outbox) this.outbox.add(() => this.endOutput(last));
    else this.endOutput(last);
  }

  private endOutput(last: string | Uint8Array | undefined): void {
    // Under another server, other code may have ended the response.
    if (this.output.writableEnded) this.output.end(last, 'latin1', () => this.onSent());
    else this.output.on('finish', () => this.onSent()).end(last, 'latin1');
  }

  protected onSent(): void {
    const position = this.pipelined?.indexOf(this) ?? -1;
    if (position >= 0) this.pipelined?.splice(position, 1);
    this.events.onSent();
  }
}
