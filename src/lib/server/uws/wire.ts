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

/** uWS cuts a socket after as little as 8 s by its own timer, which only `pause` and `resume` reset. */
const REFRESH_EVERY = 3000;
/** A paused socket never reports that it has become writable, so held-up output is tried on a timer. */
const POLL_DELAYS = { first: 2, longest: 250 };
/** uWS takes any `Connection` of five characters for `close`. */
const ASKS_TO_CLOSE = /^.{5}(,|$)|close/i;
/** The milliseconds that a client gets to read a last answer, and to close the connection itself. */
const LAST_ANSWER_GRACE = 1000;

/** What the wires of one listener share. */
export interface Budgets {
  readonly cork: CorkBudget;
  readonly backlog: BacklogCheck;
  /** uWS does not tell a connection's own port, so this is the listener's. */
  readonly localPort: () => number | undefined;
}

/** Without a total, `tryEnd` takes its argument for the whole body. The typings do not say so. */
type Untotalled = { tryEnd(body: string | Uint8Array): [boolean, boolean] };

/** Every call on a uWS response throws or crashes once it has ended. This is the only holder of one, and guards each. */
export class UwsWire implements Wire {
  events!: WireEvents;
  private readonly clientCloses: boolean;
  /** As in `Connection: TE, close`, which uWS does not understand. */
  private readonly closesUnnoticed: boolean;
  private done = false;
  private disconnected = false;
  /** Inside this socket's own native callback, where uWS has corked it already. */
  private corked = true;
  private continued = false;
  /** The whole answer is known, and waits for a task of its own. */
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
    private readonly budgets: Budgets,
  ) {
    budgets.cork.onRead(this);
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

  leaveCallback(): void {
    this.corked = false;
  }

  remoteAddress(): string {
    return peerAddress(this.response);
  }

  endpoints(): Endpoints {
    // Only newer builds of uWS tell the peer's port.
    const response: HttpResponse & { getRemotePort?(): number } = this.response;
    return { localPort: this.budgets.localPort(), remotePort: this.done ? undefined : response.getRemotePort?.() };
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
      if (!this.done) this.budgets.cork.onRead(this);
      // The memory is uWS's, and is gone after this callback.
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
    const { cork, backlog } = this.budgets;
    // Only `tryEnd` tells whether the socket took an answer. It needs a body, and cannot close.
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
    // `resume` restores the polling that `pause` saved, in a slot that is empty until some socket has been paused.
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
    // Closing inside a native callback would discard what is corked there.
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
    // With large kernel buffers, a slow reader makes a writable event only rarely. Trying shows progress sooner.
    if (this.blocked) this.retry();
    this.sinceRefresh += elapsed;
    if (this.needsRefresh && this.sinceRefresh >= REFRESH_EVERY) this.refresh();
  }

  /**
   * uWS never frees a socket that it closes during `setImmediate`. Outside its callbacks any call may come from there,
   * so one that can close the socket is made from a timer.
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
    this.budgets.cork.onAnswered(this);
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

  /** A timer has a cork of its own, and may close the socket. */
  private postpone(head: Head, body: string | Uint8Array | undefined, length: number | undefined): void {
    this.postponed = true;
    this.fromTimer(() => this.send(head, body, length));
  }

  /** A socket that cannot take a small answer has a client that asks on without reading. Its head may be torn by now. */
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

  /** For an answer that cannot be checked. Ending the connection drops whatever backlog it has. */
  private sendLast(head: Head, body: string | Uint8Array | undefined, length: number | undefined): void {
    this.response.cork(() => writeLastAnswer(this.response, head, body, length));
    this.dropConnection(LAST_ANSWER_GRACE);
    this.events.onSent();
  }

  /** `end` would buffer it all, and then cut a slow reader off without a word. */
  private sendLarge(head: Head, bytes: Uint8Array): void {
    // The body is tried, so only the head can be torn.
    const corkedBytes = headSize(head.headers) + (bytes.length > CORK_CAPACITY ? 0 : bytes.length);
    if (!this.inTimer && !this.budgets.cork.take(this, corkedBytes)) return this.postpone(head, bytes, undefined);
    this.open(head, bytes.length);
    this.write(bytes);
    this.end();
  }

  /** `resume` alone would restore another socket's polling, so it always follows a `pause`. */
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
    // The last byte may end the response, and a socket that ends paused is deaf to its next request.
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
