import { Context, type ContextKey } from '../reactive/index.ts';

/** The id that `requestLog` gave the request, as an attribute and in the Context. */
export const requestId: ContextKey<string> = Context.key('requestId');

type LogMethod = (fields: object, message: string) => void;

/** The part of pino's interface that the library uses. An error goes in the field `err`. */
export interface Logger {
  /** For what helps only while looking into a fault. */
  readonly debug: LogMethod;
  /** For the normal course of things, such as a request or the start. */
  readonly info: LogMethod;
  /** For what went on working, and may need attention. */
  readonly warn: LogMethod;
  /** For a fault, such as a request that got 500. */
  readonly error: LogMethod;
}

/** Stands in where no logger was given, so that no fault goes unseen. */
export const consoleLogger: Logger = {
  debug: () => {},
  info: (fields, message) => console.info(message, fields),
  warn: (fields, message) => console.warn(message, fields),
  error: (fields, message) => console.error(message, fields),
};
