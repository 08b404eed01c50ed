import { type HttpHandler, HttpHeaders, Inflow, isPassedOn, type WebSocketHandler } from '../http/index.ts';
import { consoleLogger, type Logger } from '../logging/index.ts';
import { Flux, Mono, Schedulers, type Single, SluiceError, type Subscription } from '../reactive/index.ts';
import { Exchange } from './exchange.ts';
import { MemorySocket } from './memory-socket.ts';
import { IncomingRequest } from './request.ts';
import { Traffic } from './traffic.ts';
import { WebSocketConnection } from './web-socket-connection.ts';
import type { Head, Wire, WireEvents } from './wire.ts';

interface MemoryRequest {
  readonly method: string;
  readonly target: string;
  readonly headers: HttpHeaders;
  readonly body: string | Uint8Array | Flux<string | Uint8Array> | undefined;
  readonly remoteAddress?: string;
  /** Receives the WebSocket if the request is upgraded. Without this callback, a WebSocket route answers 501. */
  readonly onSocket?: (socket: MemorySocket) => void;
}

export interface MemoryResponse {
  readonly status: number;
  readonly headers: HttpHeaders;
  readonly body: Flux<Uint8Array>;
  /** The content of `body`, if it was sent all at once. */
  readonly whole: string | Uint8Array | undefined;
  /** Simulates the client closing its connection. */
  release(): void;
}

/** Receives the response, or the error that prevents one. It may be called while the server's code is still running. */
export interface MemorySink {
  success(response: MemoryResponse): void;
  error(error: unknown): void;
}

/** A text is encoded only if it is read as bytes. */
const chunksOf = (whole: string | Uint8Array | undefined): Flux<Uint8Array> =>
  whole?.length ? Flux.defer(() => Flux.just(typeof whole === 'string' ? Buffer.from(whole) : whole)) : Flux.empty();

/** An in-memory connection. Backpressure and disconnects work as they do on a socket. */
class MemoryWire implements Wire {
  readonly upgradable = true;
  readonly holdsBack = false;
  private events!: WireEvents;
  private upload: Subscription | undefined = undefined;
  private uploadState: 'flowing' | 'pausing' | 'paused' = 'flowing';
  private blocked = false;
  private left = false;
  private isAnswered = false;
  /** The body, if it is streamed. */
  private download: Inflow | undefined = undefined;

  constructor(
    private readonly request: MemoryRequest,
    private readonly sink: MemorySink,
  ) {}

  get supportsWebSockets(): boolean {
    return this.request.onSocket !== undefined;
  }

  reportTo(events: WireEvents): void {
    this.events = events;
  }

  remoteAddress(): string {
    return this.request.remoteAddress ?? '127.0.0.1';
  }

  listen(expectsBody: boolean): void {
    const { events } = this;
    const { body } = this.request;
    if (!expectsBody || body === undefined) return;
    (body instanceof Flux ? body : Flux.just(body)).publishOn(Schedulers.eventLoop(), 1).subscribe({
      onSubscribe: (subscription) => {
        this.upload = subscription;
        subscription.request(1);
      },
      onNext: (chunk) => {
        events.onData(Buffer.from(chunk), false);
        if (this.uploadState === 'flowing') this.upload?.request(1);
        else this.uploadState = 'paused';
      },
      onError: (error) => {
        this.fail(error);
        this.disconnect();
      },
      onComplete: () => events.onData(new Uint8Array(), true),
    });
  }

  pause(): void {
    if (this.uploadState === 'flowing') this.uploadState = 'pausing';
  }

  resume(): void {
    const wasPaused = this.uploadState === 'paused';
    this.uploadState = 'flowing';
    if (wasPaused) this.upload?.request(1);
  }

  send(head: Head, body: string | Uint8Array | undefined, length: number | undefined): void {
    const whole = body instanceof Uint8Array ? Buffer.from(body) : body;
    this.upload?.cancel();
    this.events.onSent();
    this.answer(head, whole === undefined ? length : Buffer.byteLength(whole), chunksOf(whole), whole);
  }

  open(head: Head, length: number | undefined): void {
    this.download = new Inflow({
      pause: () => {
        this.blocked = true;
      },
      resume: () => {
        this.blocked = false;
        this.events.onDrain();
      },
    });
    this.answer(head, length, this.download.asFlux());
  }

  write(chunk: Uint8Array): boolean {
    this.download?.push(chunk, false);
    return !this.blocked;
  }

  end(): void {
    this.upload?.cancel();
    this.events.onSent();
    this.download?.push(undefined, true);
  }

  dropConnection(): void {
    this.upload?.cancel();
    this.fail(new SluiceError('SLUICE_RESPONSE_CUT', 'The response was cut off before its end'));
  }

  upgrade(_: string, headers: HttpHeaders, connection: WebSocketConnection): void {
    this.request.onSocket?.(new MemorySocket(connection));
    this.send(
      { status: 101, headers: headers.concat({ 'sec-websocket-protocol': connection.protocol }), closes: false },
      undefined,
      undefined,
    );
  }

  tick(): void {}

  disconnect(): void {
    this.left = true;
    this.events.onDisconnect();
  }

  private answer(head: Head, length: number | undefined, body: Flux<Uint8Array>, whole?: string | Uint8Array): void {
    const { status, headers: all } = head;
    const passed = all.fields.every((field, at) => at % 2 === 1 || isPassedOn(field)) ? all : all.only(isPassedOn);
    const headers = length === undefined ? passed : passed.setChecked('content-length', String(length));
    this.isAnswered = true;
    this.sink.success({ status, headers, body, whole, release: () => this.disconnect() });
  }

  private fail(error: unknown): void {
    if (this.left) return;
    if (this.download) this.download.failAfterRest(error);
    else if (!this.isAnswered) this.sink.error(error);
  }
}

function framingOf({ headers, body }: MemoryRequest): HttpHeaders {
  if (body === undefined || headers.has('content-length')) return headers;
  return body instanceof Flux
    ? headers.set('transfer-encoding', 'chunked')
    : headers.set('content-length', Buffer.byteLength(body));
}

const trafficOf = (handler: HttpHandler, logger: Logger, scheme: 'http' | 'https'): Traffic =>
  new Traffic({ handler, logger, scheme, idleTimeout: 60_000, wiretap: undefined });

/** Runs a WebSocket handler in memory, without an HTTP handshake. */
export function talkInMemory(handler: WebSocketHandler, logger: Logger = consoleLogger): MemorySocket {
  const connection = new WebSocketConnection(trafficOf(Mono.empty, logger, 'http'), undefined);
  connection.start(handler, () => {});
  return new MemorySocket(connection);
}

const DEFAULT_HOST = HttpHeaders.of({ host: 'localhost' });

/**
 * Serves an HttpHandler without a port, for hosts that have their own server. Each call runs one request, and returns a
 * function that disconnects its client.
 */
export function exchangesInMemory(
  handler: HttpHandler,
  logger: Logger = consoleLogger,
  scheme: 'http' | 'https' = 'http',
): (request: MemoryRequest, sink: MemorySink) => () => void {
  const traffic = trafficOf(handler, logger, scheme);
  return (request, sink) => {
    const { method, target } = request;
    const framed = framingOf(request);
    const headers = framed.find('host') === undefined ? DEFAULT_HOST.concat(framed) : framed;
    const mark = target.indexOf('?');
    const [path, query] = mark < 0 ? [target, ''] : [target.slice(0, mark), target.slice(mark + 1)];
    const wire = new MemoryWire(request, sink);
    new Exchange(traffic, wire, new IncomingRequest(traffic.options, wire, method, path, query, headers)).run();
    return () => wire.disconnect();
  };
}

/** Like `exchangesInMemory`, with a Mono for each request. */
export function serveInMemory(
  handler: HttpHandler,
  logger?: Logger,
): (request: MemoryRequest) => Single<MemoryResponse> {
  const exchange = exchangesInMemory(handler, logger);
  return (request) =>
    Mono.create<MemoryResponse>((sink) => {
      // As on a socket, the client gets the response only after the server's synchronous code has finished.
      const success = (response: MemoryResponse): void => queueMicrotask(() => sink.success(response));
      sink.onCancel(exchange(request, { success, error: (error) => sink.error(error) }));
    }) as Single<MemoryResponse>;
}
