import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { WebSocket } from 'ws';
import { type HttpHeaders, isPassedOn, type WebSocketMessage } from '../../http/index.ts';
import type { Traffic } from '../traffic.ts';
import { type EngineSocket, limitsOf, silenceLimit, type WebSocketConnection } from '../web-socket-connection.ts';
import { NodeWire } from './wire.ts';

/** The milliseconds that a client gets to answer a close, as on uWS. */
const CLOSE_GRACE = 4000;

const MOST_UNSENT_AT_PING = 64 * 2 ** 20;

/** Adapts a socket of the `ws` package, so that it behaves like a uWS socket. */
class WsAdapter implements EngineSocket {
  private silentFor = 0;
  private isPinged = false;
  private isDrainDue = false;

  constructor(
    private readonly socket: WebSocket,
    private readonly raw: Socket,
    private readonly traffic: Traffic,
    private readonly connection: WebSocketConnection,
  ) {
    raw.on('data', () => this.onHeard());
    socket.on('message', (data, isBinary) => connection.receive(data as Buffer, isBinary));
    socket.on('close', (code, reason) => connection.onClosed(code, reason.toString()));
    // For a message that breaks a rule or a limit, ws sends the close code and then reports an error.
    socket.on('error', ({ code }: NodeJS.ErrnoException) => {
      const isTooLarge = code === 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH';
      if (isTooLarge) connection.reportTooLarge();
      setTimeout(() => socket.terminate(), CLOSE_GRACE).unref();
      connection.onClosed(isTooLarge ? 1009 : 1006, '');
    });
    // ws answers each ping, so a client that pings and never reads would fill the server's memory.
    socket.on('ping', () => socket.bufferedAmount > MOST_UNSENT_AT_PING && socket.terminate());
  }

  send(message: WebSocketMessage, binary: boolean): void {
    this.socket.send(message, { binary }, this.onWritten);
  }

  cork(send: () => void): void {
    this.raw.cork();
    send();
    this.raw.uncork();
  }

  getBufferedAmount(): number {
    return this.socket.bufferedAmount;
  }

  end(code: number, reason: string): void {
    this.socket.close(code, reason);
    setTimeout(() => this.socket.terminate(), CLOSE_GRACE).unref();
    this.connection.onClosed(code, reason);
  }

  close(): void {
    this.socket.terminate();
  }

  setPaused(isPaused: boolean): void {
    if (isPaused) this.socket.pause();
    else this.socket.resume();
  }

  tick(elapsed: number): void {
    const limit = silenceLimit(this.traffic) * 1000;
    this.silentFor += elapsed;
    if (this.silentFor > limit) return this.close();
    if (this.isPinged || this.silentFor < limit / 2) return;
    this.isPinged = true;
    this.socket.ping();
  }

  private onHeard(): void {
    this.silentFor = 0;
    this.isPinged = false;
  }

  /** Node calls back in the same turn. The drain is reported later, or a fast sender would block the event loop. */
  private readonly onWritten = (): void => {
    if (this.isDrainDue) return;
    this.isDrainDue = true;
    setImmediate(() => {
      this.isDrainDue = false;
      // A client that is reading a backlog is alive, although a ping cannot reach it yet.
      if (this.socket.bufferedAmount > 0) this.onHeard();
      this.connection.onDrain();
    });
  };
}

/**
 * The wire of a WebSocket handshake. Node no longer parses its socket, so any answer except 101 closes the connection.
 */
export class UpgradeWire extends NodeWire {
  constructor(
    request: IncomingMessage,
    response: ServerResponse,
    private readonly early: Buffer,
    private readonly traffic: Traffic,
  ) {
    super(request, response);
    const { socket } = request;
    response.shouldKeepAlive = false;
    response.assignSocket(socket);
    response.once('finish', () => socket.destroySoon());
    socket.on('drain', this.passDrainOn).on('end', this.onLeft);
  }

  override get upgradable(): boolean {
    return true;
  }

  override upgrade(_: string, headers: HttpHeaders, connection: WebSocketConnection): void {
    const { input, traffic } = this;
    const { socket } = input;
    const open = ({ WebSocketServer }: typeof import('ws')): void => {
      this.output.detachSocket(socket);
      socket.off('drain', this.passDrainOn).off('end', this.onLeft);
      const handleProtocols = (): string | false => connection.protocol ?? false;
      const server = new WebSocketServer({
        noServer: true,
        clientTracking: false,
        maxPayload: limitsOf(traffic).maxMessageBytes,
        handleProtocols,
      });
      server.on('headers', (lines) =>
        lines.push(...[...headers.only(isPassedOn)].map(([name, value]) => `${name}: ${value}`)),
      );
      // If ws refuses the handshake, it closes the socket, which ends the exchange.
      server.handleUpgrade(input, socket, this.early, (opened) => {
        connection.attach(new WsAdapter(opened, socket, traffic, connection));
        this.onSent();
      });
    };
    import('ws').then(open).catch((error) => {
      traffic.options.logger.error({ err: error }, 'opening a WebSocket failed');
      socket.destroy();
    });
  }

  private readonly passDrainOn = (): void => void this.output.emit('drain');

  private readonly onLeft = (): void => void this.input.socket.destroy();
}
