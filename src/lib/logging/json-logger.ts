import { checkOptions } from '../reactive/index.ts';
import { lineFormat } from './log-line.ts';
import type { EncodedLogMethod, Logger } from './logger.ts';
import { standardOutput } from './standard-output.ts';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;

/** The lowest level that is logged. `silent` logs nothing. */
export type LogLevel = (typeof LOG_LEVELS)[number];

/** What a JSON logger writes, and where. */
export interface JsonLoggerOptions {
  /** The lowest level that is logged. `info` by default. */
  readonly level?: LogLevel | undefined;
  /** Receives each log line. By default, lines go to standard output. */
  readonly write?: ((line: string) => void) | undefined;
}

/** Writes lines to standard output. If a slow reader causes lines to be dropped, a warning line gives their number. */
export function logOutput(): ReturnType<typeof standardOutput> {
  const warning = lineFormat('warn');
  return standardOutput((count) => warning.of({ requestId: undefined, count }, 'log lines were dropped'));
}

/**
 * A logger that writes one JSON object a line, with `time`, `level`, `msg` and, under `requestLog`, `requestId`.
 *
 * An Error is logged with its type, code, message, stack, cause and aggregated errors. A Map or Set is logged with its
 * contents. Credential headers are masked at any depth.
 *
 * A slow reader does not block the server, except on Windows. Pending lines are flushed on `process.exit()`, an
 * uncaught exception, SIGTERM and SIGINT. The process waits 3 seconds for a stuck reader, and up to 30 seconds for a
 * slow reader. Other fatal signals, or a crash of Node, can lose the last 40 ms. Under `onAllCores`, lines from
 * different processes stay whole when the output is a pipe or socket.
 */
export function jsonLogger(options: JsonLoggerOptions = {}): Logger {
  checkOptions('jsonLogger', options, ['level', 'write']);
  const { write: own } = options;
  const output = own ? undefined : logOutput();
  const write = output ?? (own as (line: string) => void);
  const writeAscii = output ? (line: string): void => output(line, true) : write;
  const least = LOG_LEVELS.indexOf(options.level ?? 'info');
  const method = (level: LogLevel): EncodedLogMethod => {
    if (LOG_LEVELS.indexOf(level) < least) return () => {};
    const { of, ofEncoded } = lineFormat(level);
    const encoded = (fields: string, message: string): void => writeAscii(ofEncoded(fields, message));
    return Object.assign((fields: object, message: string) => write(of(fields, message)), { encoded });
  };
  return { debug: method('debug'), info: method('info'), warn: method('warn'), error: method('error') };
}
