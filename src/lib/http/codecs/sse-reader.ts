import type { Flux } from '../../reactive/index.ts';
import { ByteCollector } from '../bodies/bytes.ts';
import { decodeUtf8 } from '../bodies/charset.ts';
import { type Limits, tooLarge } from '../bodies/limits.ts';
import { badRequest } from '../http-error.ts';
import type { Decoded, DecodeOptions } from './codec.ts';
import { type Framer, framed, type Place } from './framing.ts';
import type { ServerSentEvent } from './sse.ts';
import { EventLines } from './sse-lines.ts';

const [LINE_FEED, CARRIAGE_RETURN] = [0x0a, 0x0d];

class EventFramer implements Framer {
  private readonly pending: ByteCollector;
  private afterReturn = false;
  private line = 1;
  private readonly lines = new EventLines();
  private dataBytes = 0;

  constructor(private readonly limits: Limits) {
    this.pending = new ByteCollector('The event', limits.elementBytes);
  }

  get place(): Place {
    return { line: this.line };
  }

  *push(chunk: Uint8Array): Iterable<Decoded> {
    let start = 0;
    for (let index = 0; index < chunk.length; index++) {
      const byte = chunk[index];
      const completesPair = this.afterReturn && byte === LINE_FEED;
      this.afterReturn = byte === CARRIAGE_RETURN;
      if (byte !== LINE_FEED && byte !== CARRIAGE_RETURN) continue;
      this.pending.add(chunk.subarray(start, index));
      start = index + 1;
      const event = completesPair ? undefined : this.takeLine();
      if (event) yield { value: event };
    }
    this.pending.add(chunk.subarray(start));
  }

  end(): Iterable<Decoded> {
    if (!this.lines.hasData && this.pending.length === 0) return [];
    throw badRequest('SLUICE_UNDECODABLE', 'The event stream ends in the middle of an event');
  }

  private takeLine(): ServerSentEvent<string> | undefined {
    const bytes = this.pending.take();
    const text = decodeUtf8(bytes);
    if (text === '') this.dataBytes = 0;
    else if (text.startsWith('data')) this.dataBytes += bytes.length;
    if (this.dataBytes > this.limits.elementBytes) throw tooLarge('The event', this.limits.elementBytes);
    this.line++;
    return this.lines.add(text);
  }
}

/** The events of a stream, with their data as text. Comments are left out. */
export function decodeEvents(chunks: Flux<Uint8Array>, options: DecodeOptions): Flux<ServerSentEvent<string>> {
  return framed(chunks, options, () => new EventFramer(options.limits)).map(
    ({ value }) => value as ServerSentEvent<string>,
  );
}
