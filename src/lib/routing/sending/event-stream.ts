import { EMPTY_COMMENT, type SourceStart, StartGate } from '../../http/index.ts';
import { Flux, type FluxSink } from '../../reactive/index.ts';

type Chunk = string | Uint8Array;

/** What an event stream says before its next event: the position or the reset that a live source has asked for. */
export class Preamble {
  readonly gate: StartGate;
  /** Called when there is text to send. */
  onText: (() => void) | undefined = undefined;
  private text = '';
  private speaker: 'none' | 'side' | 'main' = 'none';

  constructor(lastEventId: string | undefined) {
    this.gate = new StartGate(lastEventId, (start) => this.note(start));
  }

  /** The text goes in front of a chunk, because as a chunk of its own it could be overtaken by a later event. */
  before(chunk: Chunk): Chunk {
    if (this.text === '' || typeof chunk !== 'string') return chunk;
    const both = chunk === EMPTY_COMMENT ? chunk + this.text : this.text + chunk;
    this.text = '';
    return both;
  }

  private note({ frame, isMain }: SourceStart): void {
    if (!isMain && this.speaker !== 'none') return;
    const wasEmpty = this.text === '';
    this.speaker = isMain ? 'main' : 'side';
    this.text = frame;
    if (wasEmpty && frame !== '') this.onText?.();
  }
}

/** Adds to encoded events their preamble, and the comments that keep a quiet stream open. */
export function withHeartbeat(events: Flux<Chunk>, period: number, preamble: Preamble): Flux<Chunk> {
  return Flux.defer(() => {
    let beat: FluxSink<string> | undefined;
    const beats = Flux.create<string>((sink) => {
      beat = sink;
      const timer = Flux.interval(period).subscribe(() => sink.requested > 0 && sink.next(EMPTY_COMMENT));
      sink.onDispose(() => timer.dispose());
    });
    const stopBeats = (): void => {
      beat?.complete();
      beat = undefined;
    };
    preamble.onText = () => beat?.next('');
    // Bytes are already encoded, and a comment could land in the middle of their event.
    const watched = events
      .doOnNext((chunk) => (typeof chunk === 'string' ? undefined : stopBeats()))
      .doOnComplete(stopBeats);
    // The first comment is what makes an engine send the head.
    return Flux.merge(beats, watched)
      .startWith(EMPTY_COMMENT)
      .map((chunk) => preamble.before(chunk));
  });
}
