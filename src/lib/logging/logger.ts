import { Context, type ContextKey } from '../reactive/index.ts';
import { attempt, encodeFields, isError } from './log-fields.ts';

/** The key for the id that `requestLog` gave the request. Read it with `request.attribute` or from the Context. */
export const requestId: ContextKey<string> = Context.key('requestId');

type LogMethod = (fields: object, message: string) => void;

/** The part of pino's interface that the library uses. An error goes in the field `err`. */
export interface Logger {
  /** Logs details that are useful only for debugging. */
  readonly debug: LogMethod;
  /** Logs normal events, such as a request or startup. */
  readonly info: LogMethod;
  /** Logs a problem that did not stop the work, but may need attention. */
  readonly warn: LogMethod;
  /** Logs a failure, such as a request that got 500. */
  readonly error: LogMethod;
}

/** The message, and then the fields as `jsonLogger` writes them. A person reads this, so each stack frame gets a line. */
function consoleText(fields: object, message: string): string {
  const encoded = attempt(() => {
    const members = encodeFields(isError(fields) ? { err: fields } : fields, (error) => error.stack);
    return members && `{${members.slice(1)}}`;
  });
  return encoded === '' ? message : `${message} ${encoded.replaceAll('\\n    at ', '\n    at ')}`;
}

/** The default logger, so that errors are still reported when the user gives no logger. */
export const consoleLogger: Logger = {
  debug: () => {},
  info: (fields, message) => console.info(consoleText(fields, message)),
  warn: (fields, message) => console.warn(consoleText(fields, message)),
  error: (fields, message) => console.error(consoleText(fields, message)),
};

/** A method of `jsonLogger`. It also takes fields that are JSON already and all ASCII, as `"a":1,"b":2`, which saves an object. */
export type EncodedLogMethod = LogMethod & { readonly encoded?: (fields: string, message: string) => void };

const LEVELS = new Set<PropertyKey>(['trace', 'debug', 'info', 'warn', 'error', 'fatal']);

/** pino also takes a message or an error first. */
function withFields(more: object, [first, ...rest]: readonly unknown[]): unknown[] {
  if (typeof first !== 'object' || first === null)
    return first === undefined ? [more, ...rest] : [more, first, ...rest];
  if (!(first instanceof Error)) return [{ ...more, ...first }, ...rest];
  return [{ ...more, err: first }, ...(rest.length > 0 ? rest : [first.message])];
}

/** Wraps a logger so that it and its child loggers add fields to each line. The logger's other members still work. */
export function addingFields<L extends Logger>(logger: L, fieldsOf: () => object): L {
  const get = (_: object, name: string | symbol): unknown => {
    const member: unknown = Reflect.get(logger, name);
    if (typeof member !== 'function' || name === 'constructor') return member;
    if (LEVELS.has(name)) return (...args: unknown[]) => member.apply(logger, withFields(fieldsOf(), args));
    return name === 'child'
      ? (...args: unknown[]) => addingFields(member.apply(logger, args), fieldsOf)
      : member.bind(logger);
  };
  // The target has the four methods, so that a spread finds them. A frozen logger could not be the target.
  const target = { debug: logger.debug, info: logger.info, warn: logger.warn, error: logger.error };
  return new Proxy(target, {
    get,
    set: (_, name, value) => Reflect.set(logger, name, value),
    has: (_, name) => name in logger,
  }) as L;
}
