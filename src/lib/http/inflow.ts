import { type FluxSink, SluiceError } from '../reactive/index.ts';

/** Reading stops above this many waiting bytes. What the socket has read by then still arrives. */
const HIGH_WATER = 64 * 1024;

/** The socket that a body comes from. */
export interface Valve {
  pause(): void;
  resume(): void;
}

/** A body on its way from a socket to its one subscriber, who sets the pace. */
export class Inflow {
  /** Nothing more will arrive. */
  received = false;
  protected paused = false;
  protected discarding = false;
  private chunks: Uint8Array[] = [];
  private waitingBytes = 0;
  private sink: FluxSink<Uint8Array> | undefined = undefined;
  private subscribed = false;
  private delivering = false;
  private explain: (() => unknown) | undefined = undefined;

  constructor(private readonly valve: Valve) {}

  subscribe(sink: FluxSink<Uint8Array>): void {
    if (this.subscribed) {
      const message = 'A streamed body can be read once; to read it twice, buffer it with bodyToBytes first';
      return sink.error(new SluiceError('SLUICE_BODY_CONSUMED', message));
    }
    this.subscribed = true;
    this.sink = sink;
    sink.onCancel(() => this.onCancel());
    sink.onRequest(() => this.deliver());
    this.deliver();
  }

  /** The chunk becomes the subscriber's. */
  push(chunk: Uint8Array | undefined, isLast: boolean): void {
    this.received = isLast;
    if (this.discarding) return;
    if (chunk !== undefined && chunk.length > 0) {
      this.chunks.push(chunk);
      this.waitingBytes += chunk.length;
    }
    this.deliver();
    if (this.waitingBytes > HIGH_WATER && !this.received) {
      this.paused = true;
      this.valve.pause();
    }
  }

  /** Ends with an error, after what has already arrived. */
  breakOff(error: unknown): void {
    this.explain ??= () => error;
    this.push(undefined, true);
  }

  /** Ends with an error at once, and drops all that arrives. The error is made only if somebody is told. */
  abandon(explain: () => unknown): void {
    if (this.discarding) return;
    this.explain = explain;
    this.discard();
    this.deliver();
  }

  protected onDelivery(): void {}

  protected onCancel(): void {
    this.sink = undefined;
    this.discard();
  }

  private discard(): void {
    this.discarding = true;
    this.chunks.length = 0;
    this.waitingBytes = 0;
    this.resumeIfEmpty();
  }

  private deliver(): void {
    if (this.delivering) return;
    this.delivering = true;
    while (this.sink !== undefined && this.chunks.length > 0 && this.sink.requested > 0) {
      const chunk = this.chunks.shift() as Uint8Array;
      this.waitingBytes -= chunk.length;
      this.onDelivery();
      this.sink.next(chunk);
    }
    this.delivering = false;
    this.resumeIfEmpty();
    const { sink, explain } = this;
    if (sink === undefined || this.chunks.length > 0 || !(this.received || explain)) return;
    this.sink = undefined;
    if (explain) sink.error(explain());
    else sink.complete();
  }

  private resumeIfEmpty(): void {
    if (!this.paused || this.chunks.length > 0) return;
    this.paused = false;
    this.valve.resume();
  }
}
