import { SluiceError, type Subscriber, type Subscription } from '../reactive/index.ts';

/** Chunks are gathered up to this size and written once for each turn of the event loop. */
const BATCH = 64 * 1024;

/** A filler is sent when a stream has been idle for this many milliseconds. A busy stream needs no filler. */
const QUIET = 25;

/** Receives the batches of a Download. */
interface DownloadTarget {
  /** Called if the body completed before its first batch was sent. */
  sendWhole(body: Uint8Array): void;
  /** If this returns `false`, the next batch waits for `resume`. An empty first batch sends only the head. */
  sendPart(batch: Uint8Array, isLast: boolean): boolean;
  sendEnd(): void;
  /** Harmless bytes that make uWS send the end of the previous chunk. Some clients wait for that end. */
  readonly filler: string | Uint8Array | undefined;
}

/**
 * Pulls a response body no faster than the socket accepts it. Each batch is written in a separate task. That joins
 * small chunks into few system calls, and stops an endless synchronous source from blocking the event loop.
 */
export class Download implements Subscriber<Uint8Array | string> {
  private subscription: Subscription | undefined = undefined;
  private pieces: Uint8Array[] = [];
  private text = '';
  private size = 0;
  private total = 0;
  private started = false;
  private requested = false;
  private blocked = false;
  private scheduled = false;
  private ending: 'complete' | { readonly error: unknown } | undefined = undefined;
  private stopped = false;
  private takesFiller = false;
  private quiet: NodeJS.Timeout | undefined = undefined;

  constructor(
    private readonly target: DownloadTarget,
    private readonly declaredLength: number | undefined,
    readonly context: Subscriber<never>['context'],
    private readonly onEnd: (failure?: { readonly error: unknown }) => void,
  ) {}

  onSubscribe(subscription: Subscription): void {
    this.subscription = subscription;
    if (this.stopped || this.ending) subscription.cancel();
    else this.pull();
  }

  onNext(chunk: Uint8Array | string): void {
    this.requested = false;
    if (typeof chunk === 'string') this.text += chunk;
    else if (chunk instanceof Uint8Array) this.addBytes(chunk);
    else
      throw new SluiceError(
        'SLUICE_NOT_ENCODABLE',
        'A body must be made of strings or bytes, unless its type has a codec',
      );
    const { filler } = this.target;
    if (filler !== undefined)
      this.takesFiller = typeof chunk === typeof filler && (typeof chunk !== 'string' || chunk.endsWith('\n'));
    // An empty chunk counts as one byte, so that an endless stream of empty chunks still yields to the event loop.
    this.size += chunk.length || 1;
    // A joined text keeps all its pieces alive. If it waited for its turn, the garbage collector would have to move them.
    if (this.size >= BATCH) this.sealText();
    this.schedule();
    this.pull();
  }

  onError(error: unknown): void {
    this.ending ??= { error };
    if (this.started || this.size > 0) this.schedule();
    else this.finish();
  }

  onComplete(): void {
    this.ending ??= 'complete';
    if (this.started) this.schedule();
    else this.flush();
  }

  /** Cancels the source, and ends the body normally after the chunks that have been produced. */
  completeEarly(): void {
    this.subscription?.cancel();
    this.onComplete();
  }

  resume(): void {
    this.blocked = false;
    this.schedule();
  }

  stop(): void {
    this.stopped = true;
    clearTimeout(this.quiet);
    this.subscription?.cancel();
  }

  private addBytes(bytes: Uint8Array): void {
    this.sealText();
    this.pieces.push(bytes);
  }

  private sealText(): void {
    if (this.text !== '') this.pieces.push(Buffer.from(this.text));
    this.text = '';
  }

  private pull(): void {
    if (this.requested || this.ending || this.size >= BATCH) return;
    this.requested = true;
    this.subscription?.request(1);
  }

  private schedule(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    setImmediate(() => {
      this.scheduled = false;
      this.flush();
    });
  }

  private flush(): void {
    if (this.stopped || this.blocked) return;
    const opens = !this.started && this.size > 0 && this.ending === undefined;
    const batch = this.takeBatch();
    if (!this.started && this.ending === 'complete') {
      this.stopped = true;
      this.target.sendWhole(batch);
      return this.onEnd();
    }
    if (batch.length > 0 || (opens && this.ending === undefined)) {
      this.started = true;
      this.blocked = !this.target.sendPart(batch, this.total === this.declaredLength);
    }
    if (this.ending !== undefined) return this.blocked ? undefined : this.finish();
    if (this.takesFiller) this.quiet = this.quiet?.refresh() ?? setTimeout(() => this.fill(), QUIET);
    this.pull();
  }

  private fill(): void {
    if (!this.takesFiller || this.stopped || this.blocked || this.ending || this.size > 0) return;
    this.takesFiller = false;
    this.blocked = !this.target.sendPart(Buffer.from(this.target.filler as Uint8Array), false);
  }

  private takeBatch(): Uint8Array {
    this.sealText();
    const batch = this.pieces.length === 1 ? (this.pieces[0] as Uint8Array) : Buffer.concat(this.pieces);
    this.pieces = [];
    this.size = 0;
    this.total += batch.length;
    const { declaredLength, total } = this;
    if (
      declaredLength === undefined ||
      (this.ending === 'complete' ? total === declaredLength : total <= declaredLength)
    )
      return batch;
    this.subscription?.cancel();
    this.ending = {
      error: new SluiceError(
        'SLUICE_WRONG_LENGTH',
        `The body does not have the ${declaredLength} bytes that Content-Length declares`,
      ),
    };
    return new Uint8Array();
  }

  private finish(): void {
    if (this.stopped) return;
    this.stopped = true;
    clearTimeout(this.quiet);
    if (this.ending !== 'complete') return this.onEnd(this.ending);
    this.target.sendEnd();
    this.onEnd();
  }
}
