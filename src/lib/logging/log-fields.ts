// Encodes log fields as JSON for all of Sluice's loggers, and keeps credentials out of the log.
import { isCredential, MASK } from './credentials.ts';

/** Gives the stack to log for an error. */
type StackOf = (error: Error) => string | undefined;

const DEEPEST_CAUSE = 5;
const MOST_MEMBERS = 10;

/** A logger must not throw, whatever getters and proxies it is given. */
export function attempt<T>(read: () => T): T | string {
  try {
    return read();
  } catch {
    return '[not readable]';
  }
}

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

/** Also recognizes an error from another realm, such as a `vm` context. */
export const isError = (value: unknown): value is Error =>
  value instanceof Error || (isObject(value) && Object.prototype.toString.call(value) === '[object Error]');

/** Only known fields are logged, because libraries attach their input to errors, and that input may be secret. */
function describeError(error: unknown, stackOf: StackOf, depth = 0): unknown {
  if (!isError(error)) return isObject(error) ? '[a thrown object]' : String(error);
  const field = (name: string): unknown => attempt(() => Reflect.get(error, name));
  const plain = (value: unknown): unknown => (isObject(value) ? '[an object]' : value);
  const below = (inner: unknown): unknown =>
    inner === undefined || depth === DEEPEST_CAUSE ? undefined : describeError(inner, stackOf, depth + 1);
  // Only an AggregateError's `errors` are logged. A validator's error has an `errors` list that quotes its input.
  const members = error.name === 'AggregateError' || error instanceof AggregateError ? field('errors') : undefined;
  return {
    type: plain(field('name')),
    code: plain(field('code')),
    message: plain(field('message')),
    stack: plain(attempt(() => stackOf(error))),
    cause: below(field('cause')),
    suppressed: below(field('suppressed')),
    errors: Array.isArray(members) && depth < 2 ? members.slice(0, MOST_MEMBERS).map(below) : undefined,
  };
}

const describeThrown = (thrown: unknown, stackOf: StackOf): unknown =>
  Array.isArray(thrown) && thrown.some(isError)
    ? thrown.slice(0, MOST_MEMBERS).map((each) => describeError(each, stackOf, 1))
    : describeError(thrown, stackOf);

/** A Map, or a collection that is read like one, such as headers. */
const hasEntries = (value: object): value is Iterable<readonly [unknown, unknown]> =>
  Symbol.iterator in value && ['get', 'has'].every((name) => typeof Reflect.get(value, name) === 'function');

/** JSON has no form for these collections. Entries become an object, or pairs if an object would lose some of them. */
function contentsOf(value: object): object {
  if (value instanceof Set) return [...value];
  if (!hasEntries(value)) return value;
  const entries = [...value];
  const names = new Set(entries.map(([key]) => key).filter((key) => typeof key === 'string'));
  return names.size === entries.length ? Object.fromEntries(entries) : entries;
}

/** Encodes a value as JSON, including nested errors, BigInts as text, and circular references as `[circular]`. */
function encodeValue(root: unknown, stackOf: StackOf): string | undefined {
  const ancestors: { readonly value: object; readonly contents: object }[] = [];
  return JSON.stringify(root, function replace(this: Record<string, unknown>, key, converted: unknown) {
    if (converted !== undefined && isCredential(this, key)) return MASK;
    // `converted` may come from an error's own `toJSON`, which may reveal input, so the original value is checked.
    const given = this[key];
    const value = isError(given) ? describeError(given, stackOf) : converted;
    if (!isObject(value)) return typeof value === 'bigint' ? String(value) : value;
    while (ancestors.length > 0 && ancestors.at(-1)?.contents !== this) ancestors.pop();
    if (ancestors.some((ancestor) => ancestor.value === value)) return '[circular]';
    const contents = contentsOf(value);
    ancestors.push({ value, contents });
    return contents;
  });
}

/**
 * Fields as `,"a":1,"b":2`. Each field is encoded separately, so that one bad field does not lose the others.
 *
 * @param reserved The names to skip, because the log line has its own fields with these names.
 */
export function encodeFields(fields: object, stackOf: StackOf, reserved: readonly string[] = []): string {
  let text = '';
  const contents = contentsOf(fields);
  for (const name of Object.keys(contents)) {
    if (name === 'toJSON' || reserved.includes(name)) continue;
    let encoded: string | undefined;
    try {
      const value: unknown = Reflect.get(contents, name);
      if (value === undefined) continue;
      if (isCredential(contents, name)) encoded = `"${MASK}"`;
      else if (name === 'err') encoded = encodeValue(describeThrown(value, stackOf), stackOf);
      else encoded = isObject(value) || typeof value === 'bigint' ? encodeValue(value, stackOf) : JSON.stringify(value);
    } catch {
      encoded = '"[not encodable as JSON]"';
    }
    if (encoded !== undefined) text += `,${JSON.stringify(name)}:${encoded}`;
  }
  return text;
}
