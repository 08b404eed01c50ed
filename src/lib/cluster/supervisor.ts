import type { ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import type { Logger } from '../logging/index.ts';
import { logOutput, readerKind } from '../logging/index.ts';
import { SluiceError } from '../reactive/index.ts';
import { SHARED_PORT } from './listener-process.ts';

/** The one message from a listener to the supervisor: its URL, or the reason why it failed to start. */
export type Report = { readonly url: string } | { readonly failure: string; readonly code: string | undefined };

const BACKOFF = { first: 100, longest: 30_000, resetAfter: 60_000 };

/** Text that has gone on for longer than this without a line break is passed on as it is. */
const LONGEST_LINE = 4 * 1024 * 1024;

function relayLines(source: Readable, write: (line: string) => void): void {
  let rest = '';
  source.setEncoding('utf8').on('data', (text: string) => {
    const lines = text.split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop() as string;
    for (const line of lines) write(`${line}\n`);
    if (rest.length <= LONGEST_LINE) return;
    write(rest);
    rest = '';
  });
  source.on('end', () => rest && write(`${rest}\n`));
}

/** How long to wait for a listener's pipes to close after it exits. A child of the listener can hold them open for ever. */
const PIPE_CLOSE_TIMEOUT = 200;

function onceEnded(child: ChildProcess, callback: (code: number | null, signal: string | null) => void): void {
  child.once('close', callback).once('exit', (code, signal) => {
    const giveUp = (): void => {
      child.off('close', callback);
      (child.stdout as Socket | null)?.unref();
      callback(code, signal);
    };
    const timer = setTimeout(giveUp, PIPE_CLOSE_TIMEOUT);
    child.once('close', () => clearTimeout(timer));
  });
}

/** Keeps `count` listeners running until a signal drains them. Resolves when all the initial listeners are up. */
export async function supervise(port: number, count: number, logger: Logger): Promise<void> {
  const { fork } = await import('node:child_process');
  // A pipe or socket would mix the long lines of several writers, so the supervisor relays the listeners' output.
  const write = readerKind() && logOutput();
  const children = new Set<ChildProcess>();
  const timers = new Set<NodeJS.Timeout>();
  let stopping = false;

  const stop = (signal: NodeJS.Signals): void => {
    stopping = true;
    for (const timer of timers) clearTimeout(timer);
    for (const child of children) child.kill(signal);
  };

  const replace = (delay: number): void => {
    const timer = setTimeout(() => {
      timers.delete(timer);
      const next = Math.min(delay * 2, BACKOFF.longest);
      // The other listeners are serving, so a replacement that cannot start is tried again.
      launch(next).catch((error) => {
        if (stopping) return;
        logger.error({ err: error, retryInMs: next }, 'a listener process failed to start');
        replace(next);
      });
    }, delay);
    timers.add(timer);
  };

  const launch = (delay: number): Promise<string> =>
    new Promise((resolve, reject) => {
      const child = fork(process.argv[1] as string, process.argv.slice(2), {
        env: { ...process.env, [SHARED_PORT]: String(port) },
        stdio: ['inherit', write ? 'pipe' : 'inherit', 'inherit', 'ipc'],
      });
      if (write && child.stdout) relayLines(child.stdout, write);
      let upSince: number | undefined;
      children.add(child);
      child.on('error', reject);
      child.on('message', (report: Report) => {
        if (upSince !== undefined || typeof report !== 'object') return;
        if ('failure' in report) return reject(new SluiceError(report.code ?? 'SLUICE_START_FAILED', report.failure));
        upSince = performance.now();
        resolve(report.url);
      });
      onceEnded(child, (code, signal) => {
        children.delete(child);
        if (upSince === undefined)
          return reject(
            new SluiceError(
              'SLUICE_START_FAILED',
              `A listener process ended with ${signal ?? code} before it listened`,
            ),
          );
        if (stopping && code !== 0) process.exitCode = 1;
        if (stopping) return;
        const retryInMs = performance.now() - upSince > BACKOFF.resetAfter ? BACKOFF.first : delay;
        logger.error({ pid: child.pid, exit: signal ?? code, retryInMs }, 'a listener process ended');
        replace(retryInMs);
      });
    });

  process.on('SIGTERM', stop).on('SIGINT', stop);
  try {
    const [url] = await Promise.all(Array.from({ length: count }, () => launch(BACKOFF.first)));
    logger.info({ url, pids: [...children].map(({ pid }) => pid) }, 'all listening');
  } catch (error) {
    if (stopping) return;
    stop('SIGKILL');
    throw error;
  }
}
