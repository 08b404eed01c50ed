// Taken now, so that a blocking-call detector that is installed later leaves these alone.
const { constants, fstatSync, openSync, writeSync } = process.getBuiltinModule('node:fs');

const STANDARD_OUTPUT = 1;
/** A pipe takes a write of up to this size whole or not at all, so that no other process's text can land inside it. */
const ATOMIC_BYTES = 4096;
const LINE_FEED = 0x0a;

/** Somewhere to write that never waits for a reader. */
export interface Descriptor {
  /** Returns how many of the bytes are done with. */
  write(bytes: Buffer): number;
  /** Whether `console.log` may have left a line half written, in which ours would land. */
  isMidLine?(): boolean;
}

function writeSome(fd: number, bytes: Buffer, start: number, end: number): number {
  try {
    return writeSync(fd, bytes, start, end - start);
  } catch (error) {
    // Any other failure means that the reader has gone or the disk is full, which must not stop the service.
    return (error as NodeJS.ErrnoException).code === 'EAGAIN' ? 0 : end - start;
  }
}

function writeInLines(fd: number, bytes: Buffer): number {
  let done = 0;
  while (done < bytes.length) {
    const lastBreak = bytes.lastIndexOf(LINE_FEED, done + ATOMIC_BYTES - 1);
    const end = lastBreak >= done ? lastBreak + 1 : bytes.indexOf(LINE_FEED, done) + 1 || bytes.length;
    done += writeSome(fd, bytes, done, end);
    if (done < end) break;
  }
  return done;
}

/** Linux can open a pipe again, with flags that no other holder of it shares. */
function reopenedPipe(): Descriptor | undefined {
  try {
    const fd = openSync(`/proc/self/fd/${STANDARD_OUTPUT}`, constants.O_WRONLY | constants.O_NONBLOCK);
    return { write: (bytes) => writeInLines(fd, bytes) };
  } catch {
    return undefined;
  }
}

/** The flag is shared with other processes, and starting or ending one can clear it. So it is set before each write. */
const sharedStream: Descriptor = {
  write(bytes) {
    try {
      // Node makes a descriptor non-blocking when it wraps it, and never closes this one.
      new (process.getBuiltinModule('node:net').Socket)({ fd: STANDARD_OUTPUT, readable: false }).destroy();
    } catch {
      // It is no stream, or `process.stdout` is waiting on it and has set the flag.
    }
    return writeInLines(STANDARD_OUTPUT, bytes);
  },
};

/** What standard output is, where a reader can hold it up. On Windows, Node cannot write to those without waiting. */
export function readerKind(): 'pipe' | 'socket' | undefined {
  if (process.platform === 'win32') return undefined;
  const stats = fstatSync(STANDARD_OUTPUT);
  return stats.isFIFO() ? 'pipe' : stats.isSocket() ? 'socket' : undefined;
}

export function openStandardOutput(): Descriptor {
  const kind = readerKind();
  if (kind === undefined) return { write: (bytes) => writeSome(STANDARD_OUTPUT, bytes, 0, bytes.length) };
  const { write } = (kind === 'pipe' && reopenedPipe()) || sharedStream;
  // Making `process.stdout` takes time that a start can do without, and no reader is behind at the first line.
  let writes = 0;
  return { write, isMidLine: () => writes++ > 0 && process.stdout.writableLength > 0 };
}
