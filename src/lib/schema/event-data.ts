import type { Validate } from './checking.ts';
import type { Schema } from './issues.ts';
import { mixesText } from './shape.ts';
import { shapeOf } from './shape-of.ts';

/**
 * Checks the data of a server-sent event. A server sends strings unquoted and other values as JSON, so only the schema
 * can tell whether `42` is text or a number. If the schema accepts both, JSON is tried first, because a contract then
 * sends such a string in quotes.
 *
 * @param json The parsed text, or the text itself if it is not JSON.
 */
export async function checkEventData(
  text: string,
  json: unknown,
  schema: Schema,
  validate: Validate,
): Promise<Awaited<ReturnType<Validate>>> {
  const [first, second] = mixesText(shapeOf(schema)) ? [json, text] : [text, json];
  const result = await validate(first);
  if (!result.issues || first === second) return result;
  const other = await validate(second);
  return other.issues && first === json ? result : other;
}
