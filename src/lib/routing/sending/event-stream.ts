import { EMPTY_COMMENT, type SourceStart, StartGate } from '../../http/index.ts';
import { Flux, type FluxSink } from '../../reactive/index.ts';

type Chunk = string | Uint8Array;

/**
 * Text that an event stream sends before its next event: the start position or the reset that a live source reports.
 */
export class Preamble {
  readonly gate: StartGate;
  /** Called when there is text to send. */
  onText: (() => void) | undefined = undefined;
  private text = '';
  private reportedBy: 'none' | 'side' | 'main' = 'none';

  constructor(lastEventId: string | undefined) {
    this.gate = new StartGate(lastEventId, (start) => this.note(start));
  }

  /** Joins the text to a chunk. If the text were a separate chunk, a later event could overtake it. */
  before(chunk: Chunk): Chunk {
    if (this.text === '' || typeof chunk !== 'string') return chunk;
    const both = chunk === EMPTY_COMMENT ? chunk + this.text : this.text + chunk;
    this.text = '';
    return both;
  }

  private note({ frame, isMain }: SourceStart): void {
    if (!isMain && this.reportedBy !== 'none') return;
    const wasEmpty = this.text === '';
    this.reportedBy = isMain ? 'main' : 'side';
    this.text = frame;
    if (wasEmpty && frame !== '') this.onText?.();
  }
}

/** Adds the preamble to encoded events, and adds the comments that keep an idle stream open. */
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
    // A chunk of bytes may end inside an event, where a comment would corrupt it. So bytes stop the heartbeat.
    const watched = events
      .doOnNext((chunk) => (typeof chunk === 'string' ? undefined : stopBeats()))
      .doOnComplete(stopBeats);
    // The first comment makes the engine send the head.
    return Flux.merge(beats, watched)
      .startWith(EMPTY_COMMENT)
      .map((chunk) => preamble.before(chunk));
  });
}
