import { Context } from '../reactive/index.ts';
import { attempt, encodeFields, isError } from './log-fields.ts';
import { requestId } from './logger.ts';
import { sourceStack } from './source-stack.ts';

/** Every line has these fields, so a caller's fields with the same names are skipped. */
const RESERVED = ['time', 'level', 'msg'];

/** Makes the lines of one level. */
export interface LineFormat {
  of(fields: object, message: string): string;
  /** For fields that are JSON already, as `"a":1,"b":2`. */
  ofEncoded(fields: string, message: string): string;
}

/** The start of a line is cached, and reused while the millisecond and the message stay the same. */
export function lineFormat(level: string): LineFormat {
  let last = { time: 0, message: '', start: '' };
  const startOf = (message: string): string => {
    const time = Date.now();
    if (time !== last.time || message !== last.message)
      last = {
        time,
        message,
        start: `{"time":"${new Date(time).toISOString()}","level":"${level}"${encodeFields({ _: message }, sourceStack).replace('_', 'msg')}`,
      };
    return last.start;
  };
  const lineOf = (fields: unknown, message: string): string => {
    // pino's other forms: a message alone, and an error in place of the fields.
    if (typeof fields !== 'object' || fields === null) return lineOf({}, message ?? fields);
    if (isError(fields)) return lineOf({ err: fields }, message ?? attempt(() => fields.message));
    const id = 'requestId' in fields ? undefined : Context.current().get(requestId);
    return `${startOf(message)}${id === undefined ? '' : `,"requestId":${JSON.stringify(id)}`}${encodeFields(fields, sourceStack, RESERVED)}}\n`;
  };
  const of = (fields: unknown, message: string): string => {
    try {
      return lineOf(fields, message);
    } catch {
      return lineOf({ fields: '[not readable]' }, message);
    }
  };
  return { of, ofEncoded: (fields, message) => `${startOf(message)},${fields}}\n` };
}
