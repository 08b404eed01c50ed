import { SluiceError } from '../../reactive/index.ts';
import { isoTextOf } from '../../schema/index.ts';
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

/** Below this depth the walk notes the objects that it is in, so that it stops at a value that holds itself. */
const DEEPEST_UNNOTED = 32;

const holdsItself = (cause?: unknown): SluiceError => notEncodable('A value that holds itself has no JSON form', cause);

function revealed(value: object): object {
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

function withPlainMembers(value: object, depth: number, within: Set<object> | undefined): object {
  if (Array.isArray(value)) {
    let copy: unknown[] = value;
    for (let index = 0; index < value.length; index++) {
      const element: unknown = value[index];
      if (!isObject(element)) continue;
      const changed = plain(element, index, depth + 1, within);
      if (changed === element) continue;
      if (copy === value) copy = [...value];
      copy[index] = changed;
    }
    return copy;
  }
  if (isOpaque(value)) return withPlainMembers(revealed(value), depth, within);
  let copy = value as Record<string, unknown>;
  for (const key in value) {
    const field: unknown = (value as Record<string, unknown>)[key];
    // biome-ignore lint/suspicious/noPrototypeBuiltins: V8 optimizes this form inside for-in, but not Object.hasOwn
    if (!isObject(field) || !Object.prototype.hasOwnProperty.call(value, key)) continue;
    const changed = plain(field, key, depth + 1, within);
    if (changed === field) continue;
    if (copy === value) copy = { ...value };
    copy[key] = changed;
  }
  return copy;
}

/**
 * Gives a value with the same JSON, in which dates, Maps and Sets are plain data. It copies only what it has to change.
 * This is much quicker than a replacer, and than the way in which `JSON.stringify` writes a date.
 */
function plain(given: object, key: string | number, depth: number, outer: Set<object> | undefined): unknown {
  const { toJSON } = given as { toJSON?: unknown };
  if (toJSON === Date.prototype.toJSON) return (given instanceof Date && isoTextOf(given)) || given;
  if (typeof toJSON === 'function' && ArrayBuffer.isView(given)) return given;
  const value: unknown = typeof toJSON === 'function' ? toJSON.call(given, String(key)) : given;
  const within = depth > DEEPEST_UNNOTED ? (outer ?? new Set()) : undefined;
  if (within?.has(given)) throw holdsItself();
  within?.add(given);
  const result = isObject(value) ? withPlainMembers(value, depth, within) : value;
  within?.delete(given);
  // JSON does not call the `toJSON` of what a `toJSON` has returned.
  return typeof toJSON === 'function' && typeof Object(result).toJSON === 'function'
    ? { toJSON: () => result }
    : result;
}

function explain(error: unknown): unknown {
  if (!(error instanceof TypeError || error instanceof RangeError)) return error;
  if (error.message.includes('BigInt'))
    return notEncodable('A BigInt has no JSON form; convert it with String or Number', error);
  return /circular|call stack/.test(error.message) ? holdsItself(error) : error;
}

/**
 * Writes JSON without silent loss. A Map becomes an object, a Set becomes an array, and a value with no JSON form
 * throws.
 */
export function stringifyJson(value: unknown): string {
  let text: string | undefined;
  try {
    text = JSON.stringify(isObject(value) ? plain(value, '', 0, undefined) : value);
  } catch (error) {
    throw explain(error);
  }
  if (text !== undefined) return text;
  throw notEncodable(`A value of type ${typeof value} has no JSON form; for no body, use build()`);
}
