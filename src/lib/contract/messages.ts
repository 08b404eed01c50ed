import { type Schema, shapeOf, type Validate } from '../schema/index.ts';
import { sentTypesOf } from './media-types.ts';

/** Reads a WebSocket's message. A string is sent as plain text, so only the schema can tell whether a message is text or JSON. */
export function messageReader(schema: Schema, validate: Validate, parse: (text: string) => unknown): Validate {
  const types = sentTypesOf(shapeOf(schema));
  const [takesText, takesJson] = [types.includes('text/plain'), types.includes('application/json')];
  return (message) => {
    if (typeof message !== 'string' || !takesJson) return validate(message);
    let json: unknown;
    try {
      json = parse(message);
    } catch (error) {
      return takesText ? validate(message) : { issues: [{ message: (error as Error).message }] };
    }
    const result = validate(json);
    return takesText && !(result instanceof Promise) && result.issues ? validate(message) : result;
  };
}
