import { SluiceError } from '../../reactive/index.ts';
import { isStream } from '../bodies/byte-stream.ts';

function notEncodable(message: string, cause?: unknown): SluiceError {
  return new SluiceError('SLUICE_NOT_ENCODABLE', message, cause === undefined ? undefined : { cause });
}

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;
const kindOf = (value: object): string => Object.prototype.toString.call(value).slice('[object '.length, -1);

/**
 * Whether `JSON.stringify` would lose the object's content, as it does for a Map, a promise or a stream. For an Error
 * it would lose the message and send the other fields, which often hold a query or credentials.
 */
function isOpaque(value: object): boolean {
  if (value.constructor === Object) return false;
  if (value instanceof Map || value instanceof Set || value instanceof Error || value instanceof Promise) return true;
  if (isStream(value)) return true;
  if (Object.prototype.toString.call(value) === '[object Object]') return false;
  const kind = kindOf(value);
  return kind === 'Error' || (!/^(Array|Number|Boolean|String)$/.test(kind) && Object.keys(value).length === 0);
}

/** Deeper values are left to the replacer, so that a circular value ends the walk early. */
const DEEPEST_WALK = 32;

/**
 * Looks for an opaque object in the value. This walk is much cheaper than always giving `JSON.stringify` a replacer.
 */
function needsReplacer(given: object, depth: number): boolean {
  if (depth > DEEPEST_WALK) return true;
  let value = given;
  const { toJSON } = given as { toJSON?: unknown };
  if (typeof toJSON === 'function') {
    if (toJSON === Date.prototype.toJSON || ArrayBuffer.isView(given)) return false;
    value = toJSON.call(given, '');
    if (!isObject(value)) return false;
  }
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) {
      const element: unknown = value[index];
      if (isObject(element) && needsReplacer(element, depth + 1)) return true;
    }
    return false;
  }
  if (isOpaque(value)) return true;
  for (const key in value) {
    const field: unknown = (value as Record<string, unknown>)[key];
    // biome-ignore lint/suspicious/noPrototypeBuiltins: V8 optimizes this form inside for-in, but not Object.hasOwn
    const isOwnObject = isObject(field) && Object.prototype.hasOwnProperty.call(value, key);
    if (isOwnObject && needsReplacer(field, depth + 1)) return true;
  }
  return false;
}

function reveal(_: string, value: unknown): unknown {
  if (!isObject(value) || Array.isArray(value) || !isOpaque(value)) return value;
  if (value instanceof Set) return [...value];
  if (!(value instanceof Map))
    throw notEncodable(
      `${value.constructor?.name || kindOf(value)} objects have no JSON form; send plain data in their place`,
    );
  const hasPlainKeys = [...value.keys()].every((key) => typeof key === 'string' || typeof key === 'number');
  const object = hasPlainKeys && Object.fromEntries(value);
  if (object && Object.keys(object).length === value.size) return object;
  throw notEncodable('A Map is sent as an object, so its keys must be distinct strings or numbers; send [...map]');
}

function explain(error: unknown): unknown {
  if (!(error instanceof TypeError || error instanceof RangeError)) return error;
  if (error.message.includes('BigInt'))
    return notEncodable('A BigInt has no JSON form; convert it with String or Number', error);
  return /circular|call stack/.test(error.message)
    ? notEncodable('A value that holds itself has no JSON form', error)
    : error;
}

/**
 * Writes JSON without silent loss. A Map becomes an object, a Set becomes an array, and a value with no JSON form
 * throws.
 */
export function stringifyJson(value: unknown): string {
  let text: string | undefined;
  try {
    text = isObject(value) && needsReplacer(value, 0) ? JSON.stringify(value, reveal) : JSON.stringify(value);
  } catch (error) {
    throw explain(error);
  }
  if (text !== undefined) return text;
  throw notEncodable(`A value of type ${typeof value} has no JSON form; for no body, use build()`);
}
