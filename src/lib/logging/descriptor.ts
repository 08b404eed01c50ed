// These functions are captured at load, so that a blocking-call detector that is installed later does not wrap them.
const { constants, fstatSync, openSync, writeSync } = process.getBuiltinModule('node:fs');

const STANDARD_OUTPUT = 1;
/** A pipe takes a write of up to this size whole or not at all, so that no other process's text can land inside it. */
const ATOMIC_BYTES = 4096;
const LINE_FEED = 0x0a;

/** An output whose writes never block on a slow reader. */
export interface Descriptor {
  /** Returns how many bytes were written, or were discarded after an error. */
  write(bytes: Buffer): number;
  /** Whether `console.log` may have left a line half written, so that a log line would land inside it. */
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

/** Linux can open a pipe again, so that the non-blocking flag does not affect other processes. */
function reopenedPipe(): Descriptor | undefined {
  try {
    const fd = openSync(`/proc/self/fd/${STANDARD_OUTPUT}`, constants.O_WRONLY | constants.O_NONBLOCK);
    return { write: (bytes) => writeInLines(fd, bytes) };
  } catch {
    return undefined;
  }
}

/** Other processes share the non-blocking flag, and can clear it when they start or end. So each write sets the flag again. */
const sharedStream: Descriptor = {
  write(bytes) {
    try {
      // Node makes a descriptor non-blocking when it wraps it, and never closes this one.
      new (process.getBuiltinModule('node:net').Socket)({ fd: STANDARD_OUTPUT, readable: false }).destroy();
    } catch {
      // Standard output is not a stream, or `process.stdout` is waiting on it and has set the flag.
    }
    return writeInLines(STANDARD_OUTPUT, bytes);
  },
};

/** Whether standard output is a pipe or a socket, which a slow reader can block. Windows has no non-blocking write for them. */
export function readerKind(): 'pipe' | 'socket' | undefined {
  if (process.platform === 'win32') return undefined;
  const stats = fstatSync(STANDARD_OUTPUT);
  return stats.isFIFO() ? 'pipe' : stats.isSocket() ? 'socket' : undefined;
}

export function openStandardOutput(): Descriptor {
  const kind = readerKind();
  if (kind === undefined) return { write: (bytes) => writeSome(STANDARD_OUTPUT, bytes, 0, bytes.length) };
  const { write } = (kind === 'pipe' && reopenedPipe()) || sharedStream;
  // The first line skips the check: creating `process.stdout` would slow the start, and no reader can be behind yet.
  let writes = 0;
  return { write, isMidLine: () => writes++ > 0 && process.stdout.writableLength > 0 };
}
