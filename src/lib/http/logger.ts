import { Context, type ContextKey } from '../reactive/index.ts';

/** The id that `requestLog` gave the request, as an attribute and in the Context. */
export const requestId: ContextKey<string> = Context.key('requestId');

type LogMethod = (fields: object, message: string) => void;

/** The part of pino's interface that the library uses. An error goes in the field `err`. */
export interface Logger {
  readonly debug: LogMethod;
  readonly info: LogMethod;
  readonly warn: LogMethod;
  readonly error: LogMethod;
}

/** Stands in where no logger was given, so that no fault goes unseen. */
export const consoleLogger: Logger = {
  debug: () => {},
  info: (fields, message) => console.info(message, fields),
  warn: (fields, message) => console.warn(message, fields),
  error: (fields, message) => console.error(message, fields),
};
