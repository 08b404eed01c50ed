import { Buffer } from 'node:buffer';
import type { Valve } from '../../http/index.ts';
import type { WireEvents } from '../wire.ts';
import { SpillBuffer } from './spill-buffer.ts';

/** Passes a request's body on from uWS. It buffers the chunks that uWS still delivers after a pause. */
export class BodyReader implements Valve {
  private spill: SpillBuffer | undefined = undefined;
  private held = false;
  private closed = false;

  constructor(
    private readonly socket: Valve,
    private readonly events: WireEvents,
  ) {}

  onData(data: ArrayBuffer, isLast: boolean): void {
    if (this.closed) return;
    const chunk = new Uint8Array(data);
    try {
      // The chunk is copied, because uWS reuses its memory after this callback.
      if (!this.spill?.keep(chunk, isLast)) return this.events.onData(Buffer.from(chunk), isLast);
      this.socket.pause();
    } catch (error) {
      this.lose(error);
    }
  }

  pause(): void {
    this.held = true;
    this.spill ??= new SpillBuffer();
    this.socket.pause();
  }

  resume(): void {
    if (!this.held) return;
    this.held = false;
    this.catchUp();
  }

  close(): void {
    this.closed = true;
    this.spill?.close();
  }

  /** The socket stays paused until the spill file has been replayed, one piece in each turn of the event loop. */
  private catchUp(): void {
    if (this.held || this.closed) return;
    if (this.spill?.isEmpty === false) return void setImmediate(() => this.replay());
    this.spill = undefined;
    this.socket.resume();
  }

  private replay(): void {
    if (this.held || this.closed || this.spill?.isEmpty !== false) return;
    try {
      const { chunk, isLast } = this.spill.take();
      this.events.onData(chunk, isLast);
    } catch (error) {
      this.lose(error);
    }
    this.catchUp();
  }

  private lose(error: unknown): void {
    this.close();
    this.events.onBodyLost(error);
  }
}
