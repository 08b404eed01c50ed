import type { IncomingMessage } from 'node:http';
import type { WebSocket } from 'ws';
import type { ClientRequest, ConnectionOptions, Connector, RawResponse } from '../client/index.ts';
import {
  badRequest,
  fromRawHeaders,
  HttpError,
  splitUnquoted,
  toLatin1,
  type WebSocketHandler,
  type WebSocketMessage,
} from '../http/index.ts';
import { Flux, Mono, type MonoSink, type Single, SluiceError } from '../reactive/index.ts';
import { startHeartbeat } from './heartbeat.ts';

/** Sending upstream waits above this many unsent bytes. */
const HIGH_WATER = 64 * 1024;
/** The milliseconds that the upstream gets to take its last messages, once the client has gone. */
const CLOSE_GRACE = 5000;
const LARGEST_MESSAGE = 16 * 2 ** 20;
/** Reading from upstream pauses above this many waiting messages. */
const MOST_WAITING = 4;

export const isHandshakeHeader = (name: string): boolean => name.startsWith('sec-websocket-');

const offeredProtocols = ({ headers }: ClientRequest): string[] =>
  splitUnquoted(headers.get('sec-websocket-protocol') ?? '', ',').filter(Boolean);

/** The milliseconds that the upstream gets to answer a handshake or a ping, or 0 for no limit. */
const timeToAnswer = ({ responseTimeout = 30_000 }: ConnectionOptions): number =>
  Number.isFinite(responseTimeout) ? responseTimeout : 0;

function connect(Client: typeof WebSocket, request: ClientRequest, options: ConnectionOptions): WebSocket {
  const { origin, target, headers } = request;
  const { hostname } = new URL(origin);
  const own = headers.only((name) => !isHandshakeHeader(name));
  const settings = {
    ...options.tls,
    // Node would check the certificate against the Host header, which the client may have chosen.
    servername: /^[\d.]+$|:/.test(hostname) ? '' : hostname,
    headers: Object.fromEntries([...own].map(([name]) => [name, toLatin1(own.get(name) as string)])),
    handshakeTimeout: timeToAnswer(options),
    maxPayload: LARGEST_MESSAGE,
    perMessageDeflate: false,
    // The path is set as text and never resolved as a URL, so a request cannot change the origin.
    finishRequest: (call: { path: string; end(): void }) => Object.assign(call, { path: target }).end(),
  };
  try {
    return new Client(origin, offeredProtocols(request), settings);
  } catch {
    throw badRequest('SLUICE_INVALID_HEADER', 'A header of the handshake is not valid');
  }
}

/** The close codes 1005 and 1006 mean that no code was received, and must not be sent. */
const hasCode = (code: number): boolean => code !== 1005 && code !== 1006;

/** One client's WebSocket to the upstream. It is a Connector, so that the gateway's filters run around the handshake. */
export class UpstreamSocket implements Connector {
  private socket: WebSocket | undefined = undefined;
  private messages: AsyncIterable<unknown[]> | undefined = undefined;
  private protocol: string | undefined = undefined;
  private markAlive: (() => void) | undefined = undefined;
  private readonly closed = { code: 1006, reason: '' };

  constructor(
    private readonly options: ConnectionOptions,
    private readonly count: (change: 1 | -1) => void,
  ) {}

  get protocols(): string[] {
    return this.protocol ? [this.protocol] : [];
  }

  send(request: ClientRequest): Single<RawResponse> {
    if (this.options.proxy !== undefined)
      return Mono.error(
        new HttpError(501, 'This gateway cannot pass a WebSocket through an HTTP proxy', {
          code: 'SLUICE_NO_WEBSOCKETS',
        }),
      );
    return Mono.fromPromise(() => import('ws')).flatMap(({ WebSocket: Client }) =>
      Mono.create<RawResponse>((sink) => this.open(connect(Client, request, this.options), request, sink)),
    ) as Single<RawResponse>;
  }

  async close(): Promise<void> {
    this.socket?.terminate();
  }

  /** Relays messages and the close code in both directions. */
  readonly relay: WebSocketHandler = (incoming, session) => {
    const socket = this.socket as WebSocket;
    const sent = (message: WebSocketMessage): Mono<void> =>
      Mono.create((sink) => {
        let isHeld = false;
        socket.send(message, () => {
          if (!isHeld) return;
          // The upstream is reading, and a ping may still wait behind these messages.
          this.markAlive?.();
          session.setPaused?.(false);
          sink.success();
        });
        isHeld = socket.readyState === socket.OPEN && socket.bufferedAmount > HIGH_WATER;
        if (isHeld) session.setPaused?.(true);
        else sink.success();
      });
    // Without this timer, the connection to an upstream that has stopped reading would stay open forever.
    session.closeStatus.subscribe(() => setTimeout(() => socket.terminate(), CLOSE_GRACE).unref());
    incoming
      .concatMap(sent)
      .andThen(session.closeStatus)
      .subscribe(({ code, reason }) => {
        // A paused socket would never read the upstream's reply to the close frame.
        socket.removeAllListeners('message').resume();
        if (code === 1006) socket.terminate();
        else socket.close(hasCode(code) ? code : undefined, reason);
      });
    return Flux.from(this.messages as AsyncIterable<unknown[]>)
      .map(([data, isBinary]) => (isBinary ? (data as Buffer) : String(data)))
      .onErrorResume(() => [])
      .doOnComplete(() => {
        const { code, reason } = this.closed;
        if (code === 1006) session.close(1011, 'The upstream service broke off');
        else session.close(hasCode(code) ? code : 1000, reason);
      });
  };

  private open(socket: WebSocket, request: ClientRequest, sink: MonoSink<RawResponse>): void {
    const { on } = process.getBuiltinModule('node:events');
    this.socket?.terminate();
    this.socket = socket;
    let isSettled = false;
    const answer = (response: IncomingMessage, body: Flux<Uint8Array>, release: () => void): void => {
      isSettled = true;
      sink.success({
        status: response.statusCode as number,
        headers: fromRawHeaders(response.rawHeaders),
        body,
        release,
      });
    };
    socket.on('error', (cause) => {
      const code = /timed out/.test(cause.message) ? 'SLUICE_UPSTREAM_TIMEOUT' : 'SLUICE_UPSTREAM_UNREACHABLE';
      if (!isSettled) sink.error(new SluiceError(code, 'The upstream WebSocket did not open', { cause }));
    });
    socket.once('close', (code, reason) => {
      Object.assign(this.closed, { code, reason: reason.toString() });
      this.count(-1);
    });
    sink.onCancel(() => {
      // Aborting a handshake makes the socket emit an error, which must not reach the cancelled sink.
      isSettled = true;
      socket.terminate();
    });
    socket.once('unexpected-response', (_, response) =>
      answer(response, Flux.from(response), () => socket.terminate()),
    );
    socket.once('upgrade', (response) => {
      this.protocol = response.headers['sec-websocket-protocol'];
      // RFC 6455 lets a server pick no subprotocol, but ws refuses that. It checks this header after this event.
      response.headers['sec-websocket-protocol'] ??= offeredProtocols(request)[0];
      socket.once('open', () => {
        const interval = timeToAnswer(this.options);
        if (interval > 0) this.markAlive = startHeartbeat(socket, response.socket, interval);
        this.messages = on(socket, 'message', { close: ['close'], highWaterMark: MOST_WAITING });
        answer(response, Flux.empty(), () => {});
      });
    });
    this.count(1);
  }
}
