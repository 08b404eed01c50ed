import { type HttpHandler, HttpHeaders, Inflow, isPassedOn, type WebSocketHandler } from '../http/index.ts';
import { consoleLogger, type Logger } from '../logging/index.ts';
import {
  Flux,
  Mono,
  type MonoSink,
  Schedulers,
  type Single,
  SluiceError,
  type Subscription,
} from '../reactive/index.ts';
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
  /** The bytes of `body`, if they were sent all at once. */
  readonly whole: Uint8Array | undefined;
  /** Simulates the client closing its connection. */
  release(): void;
}

/** An in-memory connection. Backpressure and disconnects work as they do on a socket. */
class MemoryWire implements Wire {
  readonly upgradable = true;
  readonly holdsBack = false;
  private events!: WireEvents;
  private upload: Subscription | undefined = undefined;
  private uploadState: 'flowing' | 'pausing' | 'paused' = 'flowing';
  private blocked = false;
  private opened = false;
  private left = false;
  private readonly download = new Inflow({
    pause: () => {
      this.blocked = true;
    },
    resume: () => {
      this.blocked = false;
      this.events.onDrain();
    },
  });

  constructor(
    private readonly request: MemoryRequest,
    private readonly sink: MonoSink<MemoryResponse>,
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
    const bytes = body === undefined ? undefined : Buffer.from(body);
    this.download.push(bytes, true);
    this.upload?.cancel();
    this.events.onSent();
    this.open(head, bytes?.length ?? length, bytes);
  }

  open({ status, headers }: Head, length: number | undefined, whole?: Uint8Array): void {
    const passed = headers.only(isPassedOn).concat({
      'content-length': length,
    });
    const body = this.download.asFlux();
    // As on a socket, the client gets the response only after the server's synchronous code has finished.
    queueMicrotask(() => this.sink.success({ status, headers: passed, body, whole, release: () => this.disconnect() }));
    this.opened = true;
  }

  write(chunk: Uint8Array): boolean {
    this.download.push(chunk, false);
    return !this.blocked;
  }

  end(): void {
    this.upload?.cancel();
    this.events.onSent();
    this.download.push(undefined, true);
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

  private fail(error: unknown): void {
    if (this.left) return;
    if (this.opened) this.download.failAfterRest(error);
    else this.sink.error(error);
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

/** Serves an HttpHandler without a port, for tests and for hosts that have their own server. */
export function serveInMemory(
  handler: HttpHandler,
  logger: Logger = consoleLogger,
  scheme: 'http' | 'https' = 'http',
): (request: MemoryRequest) => Single<MemoryResponse> {
  const traffic = trafficOf(handler, logger, scheme);
  return (request) => {
    const exchanging = Mono.create<MemoryResponse>((sink) => {
      const headers = HttpHeaders.of({ host: 'localhost' }).overriddenBy(framingOf(request));
      const [path = '/', ...query] = request.target.split('?');
      const wire = new MemoryWire(request, sink);
      const incoming = new IncomingRequest(traffic.options, wire, request.method, path, query.join('?'), headers);
      const exchange = new Exchange(traffic, wire, incoming);
      sink.onCancel(() => wire.disconnect());
      exchange.run();
    });
    return exchanging as Single<MemoryResponse>;
  };
}
