// Encodes parameters and form fields in the formats that the server's `http/fields` reads.
import { DEEPEST_FIELD, MOST_NESTED_FIELDS, stringifyJson } from '../../http/index.ts';
import { withBigintsAsText } from '../../schema/index.ts';

type Fields = Readonly<Record<string, unknown>>;

const isScalar = (value: unknown): boolean =>
  typeof value !== 'object' || value === null || value instanceof Date || value instanceof Blob;

const itemsOf = (value: unknown): unknown[] | undefined =>
  Array.isArray(value) || value instanceof Set ? [...value] : undefined;

export const jsonOf = (value: unknown): string => stringifyJson(withBigintsAsText(value));

const textOf = (value: unknown): string =>
  value instanceof Date ? value.toISOString() : isScalar(value) ? String(value) : jsonOf(value);

/** Returns a scalar or a list of scalars as an array, and `undefined` for a nested value. */
function scalarsOf(value: unknown): unknown[] | undefined {
  const items = itemsOf(value) ?? [value];
  return items.every(isScalar) ? items : undefined;
}

const listItem = (text: string): string => (text.includes(',') ? `"${text.replace(/["\\]/g, '\\$&')}"` : text);

/** Encodes a value for a header or a path variable. The items of a list will be joined with commas. */
export function joinedTexts(value: unknown): string[] {
  if (value === undefined || value === null) return [];
  const items = itemsOf(value);
  if (items?.every(isScalar)) return items.map((item) => listItem(textOf(item)));
  // A header can hold only Latin-1.
  return [
    isScalar(value)
      ? textOf(value)
      : jsonOf(value).replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`),
  ];
}

/**
 * Flattens a nested value into names such as `a[b][0]`. Returns `undefined` if that notation cannot express the value,
 * such as `null`, an empty list or a key with a bracket.
 */
function inBrackets(name: string, value: unknown, depth: number): [string, unknown[]][] | undefined {
  const scalars = scalarsOf(value);
  if (scalars)
    return scalars.length === 0 || scalars.includes(null) || scalars.includes('') ? undefined : [[name, scalars]];
  const members = (value instanceof Map ? [...value] : Object.entries(itemsOf(value) ?? (value as object))).filter(
    ([, member]) => member !== undefined,
  );
  if (members.length === 0 || depth === DEEPEST_FIELD || members.some(([key]) => !/^[^[\]]+$/.test(String(key))))
    return undefined;
  const below = members.map(([key, member]) => inBrackets(`${name}[${key}]`, member, depth + 1));
  return below.includes(undefined) ? undefined : below.flatMap((each) => each ?? []);
}

const holdsFile = (pairs: readonly [string, unknown[]][]): boolean =>
  pairs.some(([, values]) => values.some((value) => value instanceof Blob));

/**
 * Returns the values for each field name. An object uses bracket notation where possible, and otherwise JSON. In a
 * multipart form, only an object that holds a file uses brackets.
 */
export function flatFields(fields: Fields, isMultipart: boolean): Record<string, (string | Blob)[]> {
  const entries = Object.entries(fields).filter(([, value]) => value !== undefined && value !== null);
  const pairs = entries.flatMap(([name, value]): [string, unknown[]][] => {
    const scalars = scalarsOf(value);
    if (scalars) return [[name, scalars]];
    const nested = inBrackets(name, value, 0);
    const fits = nested && (isMultipart ? holdsFile(nested) : nested.length * entries.length <= MOST_NESTED_FIELDS);
    return fits ? nested : [[name, [value]]];
  });
  return Object.fromEntries(
    pairs.map(([name, values]) => [name, values.map((value) => (value instanceof Blob ? value : textOf(value)))]),
  );
}
