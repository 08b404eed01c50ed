import type { HttpResponse } from 'uWebSockets.js';
import { Buffer } from 'node:buffer';
import { type Endpoints, type HttpHeaders, listsToken } from '../../http/index.ts';
import type { WebSocketConnection } from '../web-socket-connection.ts';
import type { Head, Wire, WireEvents } from '../wire.ts';
import type { BacklogCheck } from './backlog-check.ts';
import { BodyReader } from './body-reader.ts';
import { CORK_BYTES, CORK_CAPACITY, type CorkBudget } from './cork-budget.ts';
import { headSize, writeContinue, writeHead, writeLastAnswer } from './head.ts';
import { ChunkedOutput, type Output, SizedOutput } from './output.ts';
import { peerAddress } from './peer.ts';
import type { Upgrader } from './upgrade.ts';

/**
 * uWS's own timer can drop a socket after 8 s. Only `pause` and `resume` reset that timer, so they are called this
 * often.
 */
const REFRESH_EVERY = 3000;
/** A paused socket never reports that it has become writable, so pending output is retried on a timer. */
const POLL_DELAYS = { first: 2, longest: 250 };
/** uWS treats any `Connection` value of five characters as `close`. */
const ASKS_TO_CLOSE = /^.{5}(,|$)|close/i;
/** The milliseconds that a client gets to read a last answer, and to close the connection itself. */
const LAST_ANSWER_GRACE = 1000;

/** The state that all wires of one listener share. */
interface ListenerState {
  readonly cork: CorkBudget;
  readonly backlog: BacklogCheck;
  /** The listener's port, because uWS does not report a connection's local port. */
  readonly localPort: () => number | undefined;
}

/** Without a total size, `tryEnd` treats its argument as the whole body. The uWS typings lack this form. */
type Untotalled = { tryEnd(body: string | Uint8Array): [boolean, boolean] };

/** Any call on an ended uWS response throws or crashes. So this class owns the response, and guards each call. */
export class UwsWire implements Wire {
  private events!: WireEvents;
  private readonly clientCloses: boolean;
  /** Whether the client asks to close in a form that uWS does not understand, such as `Connection: TE, close`. */
  private readonly closesUnnoticed: boolean;
  private done = false;
  private disconnected = false;
  /** Whether the code is running inside this socket's uWS callback, where uWS has already corked the socket. */
  private corked = true;
  private continued = false;
  /** Whether the whole response is ready, and is waiting to be sent from a timer. */
  private postponed = false;
  private inTimer = false;
  private listening = false;
  private paused = false;
  private needsRefresh = false;
  private sinceRefresh = 0;
  private reader: BodyReader | undefined = undefined;
  private output: Output | undefined = undefined;
  private blocked = false;
  private ending = false;
  private retryScheduled = false;
  private pollDelay = POLL_DELAYS.first;
  private poll: NodeJS.Timeout | undefined = undefined;

  constructor(
    private readonly response: HttpResponse,
    private readonly requestHeaders: HttpHeaders,
    private readonly upgrader: Upgrader | undefined,
    private readonly shared: ListenerState,
  ) {
    shared.cork.onRead(this);
    const connection = requestHeaders.find('connection');
    this.clientCloses = connection !== undefined && connection !== 'keep-alive' && ASKS_TO_CLOSE.test(connection);
    this.closesUnnoticed =
      this.clientCloses && connection?.length !== 'close'.length && listsToken(connection, 'close');
  }

  get holdsBack(): boolean {
    return true;
  }

  get supportsWebSockets(): boolean {
    return true;
  }

  get upgradable(): boolean {
    return this.upgrader !== undefined;
  }

  reportTo(events: WireEvents): void {
    this.events = events;
  }

  leaveCallback(): void {
    this.corked = false;
  }

  remoteAddress(): string {
    return peerAddress(this.response);
  }

  endpoints(): Endpoints {
    // Only newer builds of uWS tell the peer's port.
    const response: HttpResponse & { getRemotePort?(): number } = this.response;
    return { localPort: this.shared.localPort(), remotePort: this.done ? undefined : response.getRemotePort?.() };
  }

  inviteBody(): void {
    this.continued = writeContinue(this.response, this.requestHeaders);
  }

  listen(expectsBody: boolean): void {
    this.watchForAbort();
    if (this.done || this.postponed || !expectsBody) return;
    this.needsRefresh = true;
    this.response.onData((chunk, isLast) => {
      this.corked = true;
      if (!this.done) this.shared.cork.onRead(this);
      // The chunk is copied, because uWS reuses its memory after this callback.
      if (this.reader) this.reader.onData(chunk, isLast);
      else if (!this.done) this.events.onData(Buffer.from(new Uint8Array(chunk)), isLast);
      this.corked = false;
    });
  }

  pause(): void {
    if (this.done) return;
    this.reader ??= new BodyReader({ pause: () => this.pauseSocket(), resume: () => this.resumeSocket() }, this.events);
    this.reader.pause();
  }

  resume(): void {
    this.reader?.resume();
  }

  send(head: Head, body: string | Uint8Array | undefined, length: number | undefined): void {
    if (this.done) return;
    if (!head.closes && this.closesUnnoticed) return this.send({ ...head, closes: true }, body, length);
    const headBytes = headSize(head.headers);
    let bodyBytes = typeof body === 'string' ? body.length * 3 : (body?.length ?? 0);
    if (bodyBytes > 0 && headBytes + bodyBytes > CORK_BYTES) {
      const bytes = typeof body === 'string' ? Buffer.from(body) : (body as Uint8Array);
      bodyBytes = bytes.length;
      if (headBytes + bodyBytes > CORK_BYTES) return this.sendLarge(head, bytes);
    }
    const { cork, backlog } = this.shared;
    // Only `tryEnd` reports whether the socket accepted a response. It needs a body, and cannot close the connection.
    const canBeTried = bodyBytes > 0 && !head.closes;
    const fits = this.inTimer || cork.take(this, headBytes + bodyBytes);
    if (this.needsTimer(head.closes) || !(fits || canBeTried)) return this.postpone(head, body, length);

    const isChecked = backlog.isDue(headBytes + (body?.length ?? 0)) || !fits;
    const isLast = !canBeTried && !this.continued && (isChecked || (body === undefined && this.closesUnnoticed));
    this.resumeSocket();
    if (isLast) return this.sendLast(head, body, length);
    if (isChecked && canBeTried) return this.sendChecked(head, body as string | Uint8Array);
    this.stopUsingResponse();
    if (this.corked) this.writeWhole(head, body, length);
    else this.response.cork(this.writeWhole.bind(this, head, body, length));
    this.events.onSent();
  }

  open(head: Head, length: number | undefined): void {
    if (this.done) return;
    const { response } = this;
    this.needsRefresh = true;
    // uWS's `resume` restores poll flags from a global slot, which is empty until some socket has been paused.
    if (!this.corked) this.refresh();
    this.output = length === undefined ? new ChunkedOutput(response) : new SizedOutput(response, length);
    response.onWritable(() => this.onWritable());
    response.cork(() => {
      writeHead(response, head, this.continued, this.clientCloses);
      // uWS's own way to close would splice this header into a streamed body.
      if (head.closes || this.closesUnnoticed) response.writeHeader('connection', 'close');
    });
  }

  write(chunk: Uint8Array): boolean {
    if (this.done || this.output === undefined) return true;
    this.output.add(chunk);
    return this.flush(false);
  }

  end(): void {
    this.ending = true;
    // A body of known length has ended with its last byte.
    if (this.done ? this.output?.ended : !this.blocked) this.finishStream();
  }

  dropConnection(delay = 0): void {
    if (this.done) return;
    this.watchForAbort();
    this.stopUsingResponse();
    // Closing inside a uWS callback would discard the corked output.
    setTimeout(() => (this.disconnected ? undefined : this.response.close()), delay).unref();
  }

  upgrade(key: string, headers: HttpHeaders, connection: WebSocketConnection): void {
    const open = (): void => {
      if (this.done) return;
      this.stopUsingResponse();
      (this.upgrader as Upgrader)({ key, headers, connection }, this.corked);
      this.events.onSent();
    };
    // Upgrading from a microtask inside another request's callback aborts the process.
    if (this.corked) open();
    else setImmediate(open);
  }

  tick(elapsed: number): void {
    if (this.done) return;
    // With large kernel buffers, a slow reader rarely causes a writable event. A retry detects its progress sooner.
    if (this.blocked) this.retry();
    this.sinceRefresh += elapsed;
    if (this.needsRefresh && this.sinceRefresh >= REFRESH_EVERY) this.refresh();
  }

  /**
   * uWS leaks a socket that it closes during `setImmediate`. Any call outside a uWS callback may be running in
   * `setImmediate`, so a call that can close the socket is made from a timer.
   */
  private needsTimer(serverCloses: boolean): boolean {
    if (this.corked || this.inTimer) return false;
    return serverCloses || this.clientCloses;
  }

  private fromTimer(call: () => void): void {
    setTimeout(() => {
      this.inTimer = true;
      call();
      this.inTimer = false;
    });
  }

  private stopUsingResponse(): void {
    this.done = true;
    this.shared.cork.onAnswered(this);
    this.reader?.close();
    if (this.poll) clearTimeout(this.poll);
  }

  private pauseSocket(): void {
    if (this.done) return;
    this.paused = true;
    this.response.pause();
    if (this.blocked) this.pollSoon();
  }

  private resumeSocket(): void {
    if (this.done || !this.paused) return;
    this.paused = false;
    this.refresh();
    this.retrySoon();
  }

  private watchForAbort(): void {
    if (this.listening || this.done) return;
    this.listening = true;
    this.response.onAborted(() => {
      this.stopUsingResponse();
      this.disconnected = true;
      this.events.onDisconnect();
    });
  }

  private writeWhole(head: Head, body: string | Uint8Array | undefined, length: number | undefined): void {
    const { response } = this;
    const { closes } = head;
    writeHead(response, head, this.continued, this.clientCloses);
    if (body !== undefined) return void response.end(body, closes);
    // Given any argument, endWithoutBody sends a wrong length or leaves the response pending.
    if (length !== undefined) response.writeHeader('content-length', String(length));
    if (closes) response.writeHeader('connection', 'close');
    response.endWithoutBody();
  }

  /** Sends the response from a timer, where it gets its own cork and may safely close the socket. */
  private postpone(head: Head, body: string | Uint8Array | undefined, length: number | undefined): void {
    this.postponed = true;
    this.fromTimer(() => this.send(head, body, length));
  }

  /**
   * Drops the connection if the socket cannot accept a small response. That client sends requests without reading, and
   * a part of the head may already be lost.
   */
  private sendChecked(head: Head, body: string | Uint8Array): void {
    const { response } = this;
    let hasEnded = false;
    const tryWhole = (): void => {
      writeHead(response, head, this.continued, this.clientCloses);
      hasEnded = (response as unknown as Untotalled).tryEnd(body)[1];
    };
    if (this.corked) tryWhole();
    else response.cork(tryWhole);
    if (!hasEnded) return this.events.onDisconnect();
    this.stopUsingResponse();
    this.events.onSent();
  }

  /** Sends a response that `tryEnd` cannot check, and then closes the connection to free any backlog. */
  private sendLast(head: Head, body: string | Uint8Array | undefined, length: number | undefined): void {
    this.response.cork(() => writeLastAnswer(this.response, head, body, length));
    this.dropConnection(LAST_ANSWER_GRACE);
    this.events.onSent();
  }

  /** Streams a large body, because `end` would buffer all of it and then silently drop a slow reader. */
  private sendLarge(head: Head, bytes: Uint8Array): void {
    // `tryEnd` reports how much of the body it accepted, so only bytes of the head can be lost.
    const corkedBytes = headSize(head.headers) + (bytes.length > CORK_CAPACITY ? 0 : bytes.length);
    if (!this.inTimer && !this.shared.cork.take(this, corkedBytes)) return this.postpone(head, bytes, undefined);
    this.open(head, bytes.length);
    this.write(bytes);
    this.end();
  }

  /**
   * Resets uWS's timer. `resume` always follows a `pause`, because alone it would restore another socket's poll flags.
   */
  private refresh(staysPaused: boolean = this.paused): void {
    if (this.done) return;
    this.sinceRefresh = 0;
    this.response.pause();
    if (!staysPaused) this.response.resume();
  }

  private flush(cautious: boolean): boolean {
    const output = this.output as Output;
    if (output.mayEnd && this.needsTimer(false)) {
      this.blocked = true;
      this.fromTimer(() => this.retry());
      return false;
    }
    // The last byte may end the response, and a socket that is paused at that time never reads its next request.
    if (this.paused && output.mayEnd) this.refresh(false);
    this.blocked = !output.flush(cautious);
    if (output.ended) this.stopUsingResponse();
    // A write that meets backpressure unpauses the socket.
    else if (this.paused) this.pauseSocket();
    return !this.blocked;
  }

  private onWritable(): boolean {
    if (this.done) return true;
    // With onWritable set, uWS no longer flushes its own buffer. An empty cork makes it.
    this.response.cork(() => {});
    this.retrySoon();
    return true;
  }

  private retrySoon(): void {
    if (this.retryScheduled || !this.blocked) return;
    this.retryScheduled = true;
    setImmediate(() => {
      this.retryScheduled = false;
      this.retry();
    });
  }

  private pollSoon(): void {
    this.poll ??= setTimeout(() => {
      this.poll = undefined;
      this.pollDelay = Math.min(this.pollDelay * 2, POLL_DELAYS.longest);
      this.retry();
    }, this.pollDelay);
  }

  private retry(): void {
    if (this.done || !this.blocked) return;
    const before = this.output?.progress;
    const drained = this.flush(true);
    if (this.output?.progress !== before) {
      this.pollDelay = POLL_DELAYS.first;
      this.events.onProgress();
    }
    if (drained && this.ending) this.finishStream();
    else if (drained) this.events.onDrain();
  }

  private finishStream(): void {
    if (!this.done) {
      if (this.needsTimer(false)) return this.fromTimer(() => this.finishStream());
      this.resumeSocket();
      this.stopUsingResponse();
      this.response.cork(() => this.response.end());
    }
    this.events.onSent();
  }
}
