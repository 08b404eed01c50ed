import { type Logger, requestId } from '../http/index.ts';
import { Context } from '../reactive/index.ts';
import { lineWriter } from './output.ts';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;

/** The least level that is written; `silent` writes nothing. */
export type LogLevel = (typeof LOG_LEVELS)[number];

/** What a JSON logger writes, and where. */
export interface JsonLoggerOptions {
  /** The least level that is written. `info` by default. */
  readonly level?: LogLevel | undefined;
  /** Takes each line, in place of standard output. */
  readonly write?: ((line: string) => void) | undefined;
}

const STANDARD_OUTPUT = 1;
const DEEPEST_CAUSE = 5;

/** Only these fields are written, since libraries hang their input on errors. */
function describeError(error: unknown, depth = 0): unknown {
  if (!(error instanceof Error))
    return typeof error === 'object' && error !== null ? '[a thrown object]' : String(error);
  const { name, message, stack, cause, code } = error as NodeJS.ErrnoException;
  return {
    type: name,
    code,
    message,
    stack,
    cause: cause === undefined || depth === DEEPEST_CAUSE ? undefined : describeError(cause, depth + 1),
  };
}

function format(level: LogLevel, fields: object, msg: string): string {
  const head = { time: new Date().toISOString(), level, msg };
  const err = 'err' in fields ? describeError(fields.err) : undefined;
  try {
    return JSON.stringify(
      { ...head, requestId: Context.current().get(requestId), ...fields, err, ...head },
      (_, value) => (typeof value === 'bigint' ? String(value) : value),
    );
  } catch {
    return JSON.stringify({ ...head, err, fields: '[not encodable as JSON]' });
  }
}

/** A logger that writes one JSON object a line, with `time`, `level`, `msg` and, under `requestLog`, `requestId`. */
export function jsonLogger(options: JsonLoggerOptions = {}): Logger {
  const write =
    options.write ?? lineWriter(STANDARD_OUTPUT, (count) => logger.warn({ count }, 'log lines were dropped'));
  const least = LOG_LEVELS.indexOf(options.level ?? 'info');
  const method = (level: LogLevel): Logger['info'] =>
    LOG_LEVELS.indexOf(level) < least ? () => {} : (fields, message) => write(`${format(level, fields, message)}\n`);
  const logger: Logger = { debug: method('debug'), info: method('info'), warn: method('warn'), error: method('error') };
  return logger;
}
