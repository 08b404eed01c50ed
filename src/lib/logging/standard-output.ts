import { beforeProcessEnds } from '../support/index.ts';
import { type Descriptor, openStandardOutput } from './descriptor.ts';

/** The most bytes that wait for a reader that has fallen behind. Lines beyond it are dropped, and counted. */
const MOST_WAITING = 4 * 1024 * 1024;
/** How long a line may be held back, to go out with others. */
const PERIOD = 40;
/** Lines are held back only after a period with more than this, so a quiet program's log is as prompt as the console. */
const BUSY_LINES = 8;
/** Lines are also held back after this many in the current period. */
const BURST_LINES = 1000;
const LINE_FEED = 0x0a;
const BATCH_LENGTH = 32 * 1024;
/** How long a process that is ending waits for a reader that takes nothing, and for a slow reader. In seconds. */
const LAST_WAIT = { stuck: 3, slow: 30 };

/** Queues whole lines, in order, for a descriptor whose reader may be slow or stuck. */
class LineOutput {
  private batch = '';
  private isAscii = true;
  private readonly waiting: Buffer[] = [];
  private waitingBytes = 0;
  private dropped = 0;
  private linesThisPeriod = 0;
  private isBusy = false;
  private isMidLine = false;
  private timer: NodeJS.Timeout | undefined = undefined;
  private deadline: number | undefined = undefined;
  private readonly prepareToHold = beforeProcessEnds(
    () => this.flush(),
    () => this.finish(),
  );

  constructor(
    private readonly descriptor: Descriptor,
    private readonly describeLoss: (count: number) => string,
  ) {}

  /** With `isAscii`, the caller guarantees that the line is ASCII. An ASCII batch is copied without UTF-8 encoding. */
  write(line: string, isAscii = false): void {
    if (this.waitingBytes > MOST_WAITING) return void this.dropped++;
    if (this.dropped > 0) this.reportLoss();
    this.batch += line;
    this.isAscii &&= isAscii;
    if (this.deadline !== undefined) return this.finish();
    this.timer ??= setTimeout(() => this.endPeriod(), PERIOD).unref();
    const mayHold = (++this.linesThisPeriod > BURST_LINES || this.isBusy) && this.prepareToHold();
    if (!mayHold || this.batch.length >= BATCH_LENGTH) this.flush();
  }

  private endPeriod(): void {
    this.isBusy = this.linesThisPeriod > BUSY_LINES;
    this.linesThisPeriod = 0;
    this.timer = undefined;
    const before = this.waitingBytes;
    if (this.flush() && !this.isBusy) return;
    // While the reader is catching up, the next write comes after 1 ms instead of a whole period.
    this.timer = setTimeout(() => this.endPeriod(), this.waitingBytes < before ? 1 : PERIOD).unref();
  }

  /** Writes what the descriptor takes now, and says whether that was everything. */
  private flush(): boolean {
    const { waiting } = this;
    if (this.batch !== '') {
      const bytes = Buffer.from(this.batch, this.isAscii ? 'latin1' : 'utf8');
      this.isAscii = true;
      this.batch = '';
      waiting.push(bytes);
      this.waitingBytes += bytes.length;
    }
    for (let next = waiting[0]; next !== undefined; next = waiting[0]) {
      const written =
        this.deadline === undefined && !this.isMidLine && this.descriptor.isMidLine?.()
          ? 0
          : this.descriptor.write(next);
      if (written > 0) this.isMidLine = next[written - 1] !== LINE_FEED;
      this.waitingBytes -= written;
      if (written < next.length) {
        waiting[0] = next.subarray(written);
        this.prepareToHold();
        return false;
      }
      waiting.shift();
    }
    if (this.dropped === 0) return true;
    this.reportLoss();
    return this.flush();
  }

  private reportLoss(): void {
    this.batch += this.describeLoss(this.dropped);
    this.dropped = 0;
  }

  /** The process is ending and no timer will run again, so this method blocks until the lines are written. */
  private finish(): void {
    // `console.log` will never finish its half-written line, so a line feed ends that line.
    if (
      this.deadline === undefined &&
      (this.waitingBytes > 0 || this.batch !== '') &&
      !this.isMidLine &&
      this.descriptor.isMidLine?.()
    ) {
      this.waiting.unshift(Buffer.of(LINE_FEED));
      this.waitingBytes++;
    }
    this.deadline ??= process.uptime() + LAST_WAIT.slow;
    let movedAt = process.uptime();
    for (let before = this.waitingBytes; !this.flush(); before = this.waitingBytes) {
      const now = process.uptime();
      if (this.waitingBytes < before) movedAt = now;
      if (now - movedAt > LAST_WAIT.stuck) this.deadline = now;
      if (now >= this.deadline) return;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

// A process has one standard output, and lines stay in order only if all its loggers share one queue.
let output: LineOutput | undefined;

/** Returns the function that writes lines to standard output. It avoids `process.stdout`, whose buffer has no bound. */
export function standardOutput(describeLoss: (count: number) => string): LineOutput['write'] {
  output ??= new LineOutput(openStandardOutput(), describeLoss);
  return output.write.bind(output);
}
