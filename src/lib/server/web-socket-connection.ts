import {
  ServerSentEvent,
  SharedEvent,
  StartGate,
  textOfEvent,
  type WebSocketHandler,
  type WebSocketMessage,
  type WebSocketSession,
} from '../http/index.ts';
import { Flux, invalidArgument, Sinks, SluiceError, type Subscriber, type Subscription } from '../reactive/index.ts';
import { Inbox } from './inbox.ts';
import type { Pending, Traffic } from './traffic.ts';
import { DEFAULT_WEBSOCKET_LIMITS, type WebSocketLimits } from './web-socket-limits.ts';

/**
 * The methods that an engine's WebSocket must provide. They have the names that uWS uses, so its sockets need no
 * adapter.
 */
export interface EngineSocket {
  send(message: WebSocketMessage, isBinary: boolean): unknown;
  /** Joins the messages that the callback sends into one write. */
  cork(send: () => void): unknown;
  getBufferedAmount(): number;
  /** Closes with a code. The engine then reports that code to `onClosed`. */
  end(code: number, reason: string): void;
  /** Drops the connection. */
  close(): void;
  tick?(elapsed: number): void;
  setPaused?(isPaused: boolean): void;
}

/**
 * The seconds after which a peer that answers no ping is dropped. uWS exits the process for a value outside 8 to 960.
 */
export const silenceLimit = ({ options }: Traffic): number =>
  Math.min(960, Math.max(8, Math.ceil(options.idleTimeout / 1000)));

export const limitsOf = ({ options }: Traffic): WebSocketLimits => options.webSocket ?? DEFAULT_WEBSOCKET_LIMITS;

/** After a close, the handler is cancelled when it has had no message for this many milliseconds. */
const TIME_FOR_A_MESSAGE = 5000;
/** The handler is always cancelled this many milliseconds after the close. */
const TIME_FOR_ALL_MESSAGES = 30_000;

const CLOSE = { normal: 1000, goingAway: 1001, dropped: 1006, tooLarge: 1009, failed: 1011, overloaded: 1013 } as const;
/** Sending pauses above this many unsent bytes, and yields to the event loop after this many sent bytes. */
const HIGH_WATER = 64 * 1024;
/** Bytes added to each message's size, so that a stream of empty messages also yields to the event loop. */
const FRAME_OVERHEAD = 64;

/** From this length, a topic's message is encoded once for all its subscribers, and not by the engine for each. */
const LONG_TEXT = 1024;

function checkClose(code: number, reason: string): void {
  const isSendable =
    Number.isInteger(code) &&
    ((code >= 1000 && code <= 1014 && (code < 1004 || code > 1006)) || (code >= 3000 && code <= 4999));
  if (isSendable && Buffer.byteLength(reason) <= 123) return;
  throw invalidArgument('Close with a code such as 1000, 1008 or 4000 to 4999, and a reason of up to 123 bytes');
}

/** One WebSocket on any engine. It queues incoming messages, and subscribes to the handler's outgoing messages. */
export class WebSocketConnection implements Subscriber<WebSocketMessage | ServerSentEvent>, Pending {
  /** The connections that have queued text messages. One microtask flushes them all. */
  private static unflushed: WebSocketConnection[] = [];

  slot = -1;
  /** It is `undefined` before the upgrade and after the close, because any call on a closed uWS socket throws. */
  private socket: EngineSocket | undefined = undefined;
  private phase: 'starting' | 'open' | 'finishing' | 'ended' = 'starting';
  private readonly inbox: Inbox;
  private readonly status = Sinks.one<{ code: number; reason: string }>();
  /** `undefined` once the handler's messages have ended. */
  private outgoing: Subscription | undefined = undefined;
  /** The message that the handler gave before the upgrade. */
  private first: WebSocketMessage | undefined = undefined;
  private sentThisTurn = 0;
  private waiting: WebSocketMessage[] | undefined = undefined;
  /** The bytes that were still in the socket's buffer after the last write. */
  private unsent = 0;
  /** Whether the request for the next message is delayed until the socket drains or the event loop has had a turn. */
  private heldBack = false;
  private stalledFor = 0;
  private closedFor = 0;
  private discardedBytes = 0;
  private closing: { readonly code: number; readonly reason: string } | undefined = undefined;

  constructor(
    private readonly traffic: Traffic,
    readonly protocol: string | undefined,
  ) {
    this.inbox = new Inbox(limitsOf(traffic), () => this.close(CLOSE.overloaded, 'Too many unread messages'));
  }

  /** Runs the handler, and calls `upgrade` when the handler's live sources have subscribed. */
  start(handler: WebSocketHandler, upgrade: () => void): void {
    const session: WebSocketSession = {
      protocol: this.protocol,
      gate: new StartGate(),
      closeStatus: this.status.asMono().single(),
      close: (code = CLOSE.normal, reason = '') => {
        checkClose(code, reason);
        this.close(code, reason);
      },
      setPaused: (isPaused) => this.socket?.setPaused?.(isPaused),
    };
    Flux.defer(() => handler(this.inbox.messages, session)).subscribe(this);
    session.gate.whenOpen(() => this.phase === 'starting' && upgrade());
  }

  /** The engine calls this when the upgrade is complete. */
  attach(socket: EngineSocket): void {
    const { first } = this;
    [this.socket, this.phase, this.first] = [socket, 'open', undefined];
    this.traffic.add(this);
    if (first !== undefined) this.send(first);
    if (this.closing) setImmediate(() => this.endIfDrained());
    else if (this.traffic.closing) this.endIfEndless();
  }

  /** Called if the client disconnects before the upgrade. */
  abandon(): void {
    if (this.phase === 'starting') this.onClosed(CLOSE.dropped, '');
  }

  /** The engine may reuse the memory of `data` after this call. */
  receive(data: Buffer, isBinary: boolean): void {
    // A client cannot know that the server is shutting down, so its messages are still accepted during that close.
    if (this.phase !== 'open' || (this.closing && this.closing.code !== CLOSE.goingAway)) return;
    const { inbox, traffic } = this;
    if (data.length > limitsOf(traffic).maxMessageBytes) {
      this.reportTooLarge();
      return this.close(CLOSE.tooLarge, 'The message is too large');
    }
    inbox.add(data, isBinary);
    // uWS delivers all messages of a read in one turn. If replies waited for the next turn, the inbox could overflow.
    if (this.heldBack && inbox.count > 0 && inbox.isRead) this.pull(limitsOf(traffic).maxUnreadBytes);
  }

  reportTooLarge(): void {
    const { maxMessageBytes } = limitsOf(this.traffic);
    this.traffic.options.logger.warn({ maxMessageBytes }, 'a WebSocket was closed for a message above the limit');
  }

  onSubscribe(subscription: Subscription): void {
    this.outgoing = subscription;
    subscription.request(1);
  }

  onNext(given: WebSocketMessage | ServerSentEvent): void {
    const message = given instanceof ServerSentEvent ? textOfEvent(given) : given;
    if (typeof message !== 'string' && !(message instanceof Uint8Array)) {
      throw new SluiceError(
        'SLUICE_NOT_ENCODABLE',
        'A WebSocket message must be a string, bytes or an event; use JSON.stringify',
      );
    }
    if (this.closing) this.discard(message);
    else if (this.phase === 'open') this.send(message, given);
    else this.first = typeof message === 'string' ? message : Buffer.from(message);
  }

  onError(error: unknown): void {
    this.onOutputEnded();
    const code = (error as SluiceError | undefined)?.code;
    if (code === 'SLUICE_TOO_SLOW') return this.close(CLOSE.overloaded, 'Too far behind');
    this.traffic.options.logger.error({ err: error }, 'a WebSocket handler failed');
    if (code === 'SLUICE_TOPICS_UNAVAILABLE') this.close(CLOSE.overloaded, 'Try again shortly');
    else this.close(CLOSE.failed, 'Internal error');
  }

  onComplete(): void {
    this.onOutputEnded();
    this.close(CLOSE.normal, '');
  }

  onDrain(): void {
    this.stalledFor = 0;
    if (this.closing) this.endIfDrained();
    else if (this.heldBack) this.pull();
  }

  /** The handler may keep running for a while, so that the messages that have arrived are not lost. */
  onClosed(code: number, reason: string): void {
    if (this.phase === 'finishing' || this.phase === 'ended') return;
    [this.socket, this.phase] = [undefined, 'finishing'];
    this.closing ??= { code, reason };
    this.status.tryEmitValue({ code, reason });
    this.inbox.complete();
    if (this.outgoing === undefined || !this.inbox.isBusyWithin(TIME_FOR_A_MESSAGE)) this.end();
    else if (this.heldBack) this.pull();
  }

  tick(elapsed: number): void {
    this.inbox.tick(elapsed);
    if (this.phase === 'finishing') {
      this.closedFor += elapsed;
      if (!this.inbox.isBusyWithin(TIME_FOR_A_MESSAGE) || this.closedFor > TIME_FOR_ALL_MESSAGES) this.end();
      return;
    }
    this.socket?.tick?.(elapsed);
    this.stalledFor = this.socket?.getBufferedAmount() ? this.stalledFor + elapsed : 0;
    if (this.stalledFor > this.traffic.options.idleTimeout) this.socket?.close();
  }

  endIfEndless(): void {
    this.close(CLOSE.goingAway, 'The server is shutting down');
  }

  endByForce(): void {
    this.socket?.close();
    if (this.phase === 'finishing') this.end();
  }

  private onOutputEnded(): void {
    this.outgoing = undefined;
    if (this.phase === 'finishing') this.end();
  }

  private end(): void {
    if (this.phase === 'ended') return;
    this.phase = 'ended';
    const { count, isRead } = this.inbox;
    if (this.outgoing && isRead && count > 0)
      this.traffic.options.logger.warn(
        { count },
        'a closed WebSocket had messages that its handler did not take in time',
      );
    this.outgoing?.cancel();
    this.outgoing = undefined;
    this.traffic.remove(this);
  }

  private send(message: WebSocketMessage, source?: unknown): void {
    if (typeof message !== 'string') this.sendBytes(message);
    else this.sendSoon(source instanceof SharedEvent && message.length >= LONG_TEXT ? source.bytes : message);
    this.pullAfter(message);
  }

  /**
   * Drops a reply after the close, but requests more, because the handler may take its next message only after a reply.
   */
  private discard(message: WebSocketMessage): void {
    this.discardedBytes += message.length + FRAME_OVERHEAD;
    if (this.discardedBytes <= limitsOf(this.traffic).maxUnreadBytes) this.pullAfter(message);
    else if (this.phase === 'finishing') this.end();
  }

  private pullAfter(message: WebSocketMessage): void {
    this.sentThisTurn += message.length + FRAME_OVERHEAD;
    if (this.sentThisTurn < HIGH_WATER) return this.pull();
    this.flush();
    this.sentThisTurn = 0;
    this.heldBack = true;
    setImmediate(() => this.heldBack && this.pull());
  }

  private pull(mostUnsent: number = HIGH_WATER): void {
    if (this.unsent > 0) this.unsent = this.socket?.getBufferedAmount() ?? 0;
    this.heldBack = this.phase !== 'finishing' && (this.unsent > mostUnsent || this.closing !== undefined);
    if (!this.heldBack) this.outgoing?.request(1);
  }

  private static flushAll(): void {
    const all = WebSocketConnection.unflushed;
    WebSocketConnection.unflushed = [];
    for (const connection of all) connection.flush();
  }

  /** Queues a text message, which may be in UTF-8 already. */
  private sendSoon(text: WebSocketMessage): void {
    if (this.waiting) return void this.waiting.push(text);
    this.waiting = [text];
    if (WebSocketConnection.unflushed.push(this) === 1) queueMicrotask(WebSocketConnection.flushAll);
  }

  /** Binary messages are not queued, because the handler may overwrite their memory. */
  private sendBytes(bytes: Uint8Array): void {
    this.flush();
    this.socket?.send(bytes, true);
    this.unsent = this.socket?.getBufferedAmount() ?? 0;
  }

  private flush(): void {
    const { waiting, socket } = this;
    this.waiting = undefined;
    if (waiting === undefined || socket === undefined) return;
    if (waiting.length === 1) socket.send(waiting[0] as WebSocketMessage, false);
    else
      socket.cork(() => {
        for (const text of waiting) socket.send(text, false);
      });
    this.unsent = this.socket?.getBufferedAmount() ?? 0;
  }

  private close(code: number, reason: string): void {
    if (this.closing) return;
    this.closing = { code, reason };
    // The socket must not end inside uWS's `open` or `message` callback, because uWS uses the socket after those
    // return.
    setImmediate(() => this.endIfDrained());
  }

  /** uWS drops a socket a few seconds after `end`, so `end` waits until a slow reader has all its messages. */
  private endIfDrained(): void {
    this.flush();
    if (this.closing && this.socket?.getBufferedAmount() === 0) this.socket.end(this.closing.code, this.closing.reason);
  }
}
