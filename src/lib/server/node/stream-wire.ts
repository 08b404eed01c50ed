import type { Readable, Writable } from 'node:stream';
import type { Head, WireEvents } from '../wire.ts';

/** Node reports only a finished write, so a large body is written in slices to detect a slow reader's progress. */
const SLICE = 64 * 1024;
const NOTHING = new Uint8Array();

/** The base of the HTTP/1.1 and HTTP/2 wires, which both read and write bodies with Node's streams. */
export abstract class StreamWire<In extends Readable, Out extends Writable> {
  readonly holdsBack = false;
  events!: WireEvents;
  private unsent: Uint8Array = NOTHING;
  private blocked = false;
  private ending = false;

  constructor(
    protected readonly input: In,
    protected readonly output: Out,
  ) {}

  abstract open(head: Head, length: number | undefined): void;

  protected abstract finish(last: Uint8Array | undefined): void;

  reportTo(events: WireEvents): void {
    this.events = events;
  }

  pause(): void {
    this.input.pause();
  }

  resume(): void {
    this.input.resume();
  }

  send(head: Head, body: string | Uint8Array | undefined, length: number | undefined): void {
    const bytes = typeof body === 'string' ? Buffer.from(body) : body;
    this.open(head, bytes?.length ?? length);
    if (bytes === undefined || bytes.length <= SLICE) return this.finish(bytes);
    this.write(bytes);
    this.end();
  }

  write(chunk: Uint8Array): boolean {
    this.unsent = chunk;
    return this.flush();
  }

  end(): void {
    this.ending = true;
    if (!this.blocked) this.finish(undefined);
  }

  tick(): void {}

  private flush(): boolean {
    this.blocked = false;
    while (this.unsent.length > 0 && !this.blocked) {
      this.blocked = !this.output.write(this.unsent.subarray(0, SLICE));
      // Even an empty view would keep the whole chunk in memory, for as long as the stream is quiet.
      this.unsent = this.unsent.length > SLICE ? this.unsent.subarray(SLICE) : NOTHING;
    }
    if (this.blocked) this.output.once('drain', () => this.onDrain());
    return !this.blocked;
  }

  private onDrain(): void {
    this.events.onProgress();
    if (!this.flush()) return;
    if (this.ending) this.finish(undefined);
    else this.events.onDrain();
  }
}
