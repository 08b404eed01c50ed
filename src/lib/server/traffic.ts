import type { ForwardingReader, HttpHandler } from '../http/index.ts';
import type { Logger } from '../logging/index.ts';
import { LONGEST_TIMER } from '../support/index.ts';
import type { WebSocketLimits } from './web-socket-limits.ts';
import type { Wiretap } from './wiretap.ts';

/** An unanswered request or an open WebSocket. Shutdown waits for these. */
export interface Pending {
  /**
   * The index in Traffic's list, or -1. Only Traffic sets it. An index is cheaper than adding each request to a Set.
   */
  slot: number;
  tick(elapsed: number): void;
  /** Called when shutdown begins. Work that would never end by itself must end now. */
  endIfEndless(): void;
  /** Called when the shutdown timeout has passed. */
  endByForce(): void;
}

export interface TrafficOptions {
  readonly handler: HttpHandler;
  readonly logger: Logger;
  readonly scheme: 'http' | 'https';
  readonly idleTimeout: number;
  readonly wiretap: Wiretap | undefined;
  /** The defaults apply if this is not set. */
  readonly webSocket?: WebSocketLimits | undefined;
  /** Set if the server has trusted proxies. */
  readonly readForwarding?: ForwardingReader | undefined;
}

/** The options and the pending work of one server. One timer ticks all pending work, and stops when there is none. */
export class Traffic {
  closing = false;
  /**
   * Counts finished requests and sockets, including requests that were answered at once. Shutdown watches this count.
   */
  ended = 0;
  private readonly pending: Pending[] = [];
  private timer: NodeJS.Timeout | undefined = undefined;
  private onIdle: (() => void) | undefined = undefined;

  constructor(readonly options: TrafficOptions) {}

  get isIdle(): boolean {
    return this.pending.length === 0;
  }

  add(pending: Pending): void {
    pending.slot = this.pending.push(pending) - 1;
    if (this.timer !== undefined) return;
    const period = Math.max(10, Math.min(1000, this.options.idleTimeout / 4));
    this.timer = setInterval(() => this.tick(period), period).unref();
  }

  remove(pending: Pending): void {
    this.ended++;
    if (pending.slot < 0) return;
    const last = this.pending.pop() as Pending;
    if (last !== pending) this.pending[pending.slot] = last;
    last.slot = pending.slot;
    pending.slot = -1;
    if (this.isIdle) this.onIdle?.();
  }

  beginClosing(): void {
    this.closing = true;
    this.each((pending) => pending.endIfEndless());
  }

  /** Resolves when nothing is pending, or after `millis`. */
  untilIdle(millis: number): Promise<void> {
    return new Promise((resolve) => {
      if (this.isIdle) return resolve();
      const timer = setTimeout(resolve, Math.min(millis, LONGEST_TIMER));
      this.onIdle = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  endByForce(): void {
    this.each((pending) => pending.endByForce());
  }

  stop(): void {
    clearInterval(this.timer);
    this.timer = undefined;
  }

  private tick(elapsed: number): void {
    if (this.isIdle) this.stop();
    this.each((pending) => pending.tick(elapsed));
  }

  /** Iterates over a copy, because an action may remove any entry from the list. */
  private each(action: (pending: Pending) => void): void {
    for (const pending of [...this.pending]) if (pending.slot >= 0) action(pending);
  }
}
