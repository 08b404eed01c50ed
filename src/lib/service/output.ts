/** The most bytes that wait for a reader that has fallen behind. Lines beyond it are dropped, and counted. */
const MOST_WAITING = 4 * 1024 * 1024;
const RETRY_DELAY = 20;

/**
 * Writes lines to a file descriptor at once, so that none is lost at exit. It does without `process.stdout`,
 * whose set-up costs start-up time and whose buffer has no bound.
 */
export function lineWriter(fd: number, onDropped: (count: number) => void): (line: string) => void {
  const { writeSync } = process.getBuiltinModule('node:fs');
  const waiting: Buffer[] = [];
  let waitingBytes = 0;
  let dropped = 0;
  let retry: NodeJS.Timeout | undefined;

  const flush = (): void => {
    for (let next = waiting[0]; next !== undefined; next = waiting[0]) {
      let written = next.length;
      try {
        written = writeSync(fd, next);
      } catch (error) {
        // Any other failure means that the reader has gone, which must not stop the service.
        if ((error as NodeJS.ErrnoException).code === 'EAGAIN') return retryLater();
      }
      waitingBytes -= written;
      if (written === next.length) waiting.shift();
      else waiting[0] = next.subarray(written);
    }
    const count = dropped;
    dropped = 0;
    if (count > 0) onDropped(count);
  };
  const retryLater = (): void => {
    retry = setTimeout(() => {
      retry = undefined;
      flush();
    }, RETRY_DELAY);
  };

  return (line) => {
    if (waitingBytes > MOST_WAITING) return void dropped++;
    const bytes = Buffer.from(line);
    waiting.push(bytes);
    waitingBytes += bytes.length;
    if (retry === undefined) flush();
  };
}
