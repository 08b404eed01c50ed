import { HttpError } from '../http/index.ts';
import { type FluxSink, SluiceError } from '../reactive/index.ts';
import type { Wire } from './wire.ts';

/** Reading stops above this many waiting bytes. The read that is under way, up to 512 KiB, still arrives. */
const HIGH_WATER = 64 * 1024;

/** A request body on its way from the socket to its one subscriber. */
export class Upload {
  /** The last byte has arrived. */
  received = false;
  private chunks: Uint8Array[] = [];
  private waitingBytes = 0;
  private sink: FluxSink<Uint8Array> | undefined = undefined;
  private subscribed = false;
  private delivering = false;
  private paused = false;
  private discarding = false;
  private explain: (() => Error) | undefined = undefined;
  private idleFor = 0;

  constructor(private readonly wire: Wire) {}

  subscribe(sink: FluxSink<Uint8Array>): void {
    if (this.subscribed) {
      return sink.error(
        new SluiceError(
          'SLUICE_BODY_CONSUMED',
          'A streamed body can be read once; to read it twice, buffer it with bodyToBytes first',
        ),
      );
    }
    this.subscribed = true;
    if (this.explain) return sink.error(this.explain());
    this.sink = sink;
    sink.onCancel(() => this.discard());
    sink.onRequest(() => this.deliver());
    this.deliver();
  }

  onData(chunk: Uint8Array, isLast: boolean): void {
    this.idleFor = 0;
    this.received = isLast;
    if (this.discarding) return;
    if (chunk.length > 0) {
      this.chunks.push(chunk);
      this.waitingBytes += chunk.length;
    }
    this.deliver();
    if (this.waitingBytes > HIGH_WATER && !this.received) {
      this.paused = true;
      this.wire.pause();
    }
  }

  touch(): void {
    this.idleFor = 0;
  }

  tick(elapsed: number, idleTimeout: number): void {
    if (this.received || this.discarding) return;
    this.idleFor += elapsed;
    if (this.idleFor <= idleTimeout) return;
    // A paused socket does not report a disconnect, so it cannot be left paused for good either.
    const error = this.paused
      ? new SluiceError(
          'SLUICE_BODY_UNREAD',
          `The handler read nothing of the body for ${idleTimeout} ms; read it sooner, or raise idleTimeout`,
        )
      : new HttpError(408, `No part of the body came for ${idleTimeout} ms`, { code: 'SLUICE_IDLE_TIMEOUT' });
    this.fail(() => error);
  }

  /** Ends the body with an error, unless it has been read to its end. The error is made only if it is needed. */
  fail(explain: () => Error): void {
    const { sink } = this;
    if (this.explain || (this.subscribed && sink === undefined)) return;
    this.discard();
    this.explain = explain;
    sink?.error(explain());
  }

  private discard(): void {
    this.discarding = true;
    this.sink = undefined;
    this.chunks = [];
    this.waitingBytes = 0;
    this.resumeIfEmpty();
  }

  private deliver(): void {
    if (this.delivering) return;
    this.delivering = true;
    while (this.sink !== undefined && this.chunks.length > 0 && this.sink.requested > 0) {
      const chunk = this.chunks.shift() as Uint8Array;
      this.waitingBytes -= chunk.length;
      this.idleFor = 0;
      this.sink.next(chunk);
    }
    this.delivering = false;
    this.resumeIfEmpty();
    const { sink } = this;
    if (sink === undefined || !this.received || this.chunks.length > 0) return;
    this.sink = undefined;
    sink.complete();
  }

  private resumeIfEmpty(): void {
    if (!this.paused || this.chunks.length > 0) return;
    this.paused = false;
    this.wire.resume();
  }
}
