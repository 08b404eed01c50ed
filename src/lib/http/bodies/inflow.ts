import { Flux, type Publisher, Scope, SluiceError, type Subscriber, type Subscription } from '../../reactive/index.ts';

/** The socket is paused above this many buffered bytes. Data that the socket has already read still arrives. */
const HIGH_WATER = 64 * 1024;

/** The socket that a body comes from. */
export interface Valve {
  pause(): void;
  resume(): void;
}

/** A subscriber that reads the whole body, and restores its own async scope. */
export interface WholeSubscriber extends Subscriber<Uint8Array> {
  /** Takes a body that came in one piece, in place of `onNext` and `onComplete`. */
  onWhole(bytes: Uint8Array): void;
}

/** Passes a body from a socket to one subscriber, with backpressure. */
export class Inflow implements Publisher<Uint8Array>, Subscription {
  /** Whether the last chunk has arrived. */
  received = false;
  protected paused = false;
  protected discarding = false;
  private chunks: Uint8Array[] = [];
  private waitingBytes = 0;
  private subscriber: Subscriber<Uint8Array> | undefined = undefined;
  private scope: Scope | undefined = undefined;
  private isUntouched = true;
  private demand = 0;
  private subscribed = false;
  private delivering = false;
  private explain: (() => unknown) | undefined = undefined;

  constructor(private readonly valve: Valve) {}

  /** The body, if all of it has arrived in one piece and nobody has subscribed. */
  get unreadWhole(): Uint8Array | undefined {
    const isWhole = this.received && !this.subscribed && !this.explain && this.chunks.length === 1;
    return isWhole ? this.chunks[0] : undefined;
  }

  asFlux(): Flux<Uint8Array> {
    return new Flux(this);
  }

  subscribe(subscriber: Subscriber<Uint8Array>): void {
    if (this.subscribed) {
      const message = 'A streamed body can be read once; to read it twice, buffer it with bodyToBytes first';
      return Flux.error(new SluiceError('SLUICE_BODY_CONSUMED', message)).subscribe(subscriber);
    }
    this.subscribed = true;
    this.subscriber = subscriber;
    if (!('onWhole' in subscriber)) this.scope = new Scope();
    this.delivering = true;
    subscriber.onSubscribe(this);
    this.delivering = false;
    this.deliver();
  }

  request(count: number): void {
    this.demand += count;
    this.deliver();
  }

  cancel(): void {
    if (this.subscriber === undefined) return;
    this.subscriber = undefined;
    this.onCancel();
    this.discard();
  }

  /** Adds a chunk. The subscriber owns the chunk afterwards, so the caller must not reuse its memory. */
  push(chunk: Uint8Array | undefined, isLast: boolean): void {
    this.received = isLast;
    if (this.discarding) return;
    if (chunk !== undefined && chunk.length > 0) {
      const { subscriber, isUntouched } = this;
      this.isUntouched = false;
      if (isLast && isUntouched && subscriber !== undefined && this.scope === undefined) {
        this.subscriber = undefined;
        this.discarding = true;
        return (subscriber as WholeSubscriber).onWhole(chunk);
      }
      // Most bodies are one chunk, and `push` on an empty array would allocate 17 slots.
      if (this.chunks.length === 0) this.chunks = [chunk];
      else this.chunks.push(chunk);
      this.waitingBytes += chunk.length;
    }
    this.deliver();
    if (this.waitingBytes > HIGH_WATER && !this.received) {
      this.paused = true;
      this.valve.pause();
    }
  }

  /** Fails the body after the buffered chunks have been delivered. */
  failAfterRest(error: unknown): void {
    this.explain ??= () => error;
    this.push(undefined, true);
  }

  /** Fails the body at once, and drops all chunks. The error is created only if there is a subscriber to receive it. */
  failNow(explain: () => unknown): void {
    if (this.discarding) return;
    this.explain = explain;
    this.discard();
    this.deliver();
  }

  protected onDelivery(): void {}

  protected onCancel(): void {}

  private discard(): void {
    this.discarding = true;
    this.chunks = [];
    this.waitingBytes = 0;
    this.resumeIfEmpty();
  }

  /** Delivers in the subscriber's async scope, because a socket's callback runs in a different scope. */
  private deliver(): void {
    if (this.delivering || (this.chunks.length === 0 && !this.received && !this.explain)) return;
    if (this.scope) this.scope.runInAsyncScope(this.drain, this);
    else this.drain();
  }

  private drain(): void {
    this.delivering = true;
    while (this.subscriber !== undefined && this.chunks.length > 0 && this.demand > 0) {
      const chunk = this.chunks.shift() as Uint8Array;
      this.waitingBytes -= chunk.length;
      this.demand--;
      this.onDelivery();
      this.subscriber.onNext(chunk);
    }
    this.delivering = false;
    this.resumeIfEmpty();
    const { subscriber, explain } = this;
    if (subscriber === undefined || this.chunks.length > 0 || !(this.received || explain)) return;
    this.subscriber = undefined;
    this.discarding = true;
    if (explain) subscriber.onError(explain());
    else subscriber.onComplete();
  }

  private resumeIfEmpty(): void {
    if (!this.paused || this.chunks.length > 0) return;
    this.paused = false;
    this.valve.resume();
  }
}
