// Writes parameters and form fields as the server's conversion reads them.
import { DEEPEST_FIELD, MOST_NESTED_FIELDS, stringifyJson } from '../../http/index.ts';
import { withBigintsAsText } from '../../schema/index.ts';

type Fields = Readonly<Record<string, unknown>>;

const isSingle = (value: unknown): boolean =>
  typeof value !== 'object' || value === null || value instanceof Date || value instanceof Blob;

const itemsOf = (value: unknown): unknown[] | undefined =>
  Array.isArray(value) || value instanceof Set ? [...value] : undefined;

export const jsonOf = (value: unknown): string => stringifyJson(withBigintsAsText(value));

const textOf = (value: unknown): string =>
  value instanceof Date ? value.toISOString() : isSingle(value) ? String(value) : jsonOf(value);

/** The items of a value that is a single one or a plain list. */
function singlesOf(value: unknown): unknown[] | undefined {
  const items = itemsOf(value) ?? [value];
  return items.every(isSingle) ? items : undefined;
}

const listItem = (text: string): string => (text.includes(',') ? `"${text.replace(/["\\]/g, '\\$&')}"` : text);

/** A header's or a path variable's values. */
export function joinedTexts(value: unknown): string[] {
  if (value === undefined || value === null) return [];
  const items = itemsOf(value);
  if (items?.every(isSingle)) return items.map((item) => listItem(textOf(item)));
  // A header can hold only Latin-1.
  return [
    isSingle(value)
      ? textOf(value)
      : jsonOf(value).replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`),
  ];
}

/** It is `undefined` for what brackets cannot say, such as `null`, an empty list or a key with a bracket. */
function inBrackets(name: string, value: unknown, depth: number): [string, unknown[]][] | undefined {
  const singles = singlesOf(value);
  if (singles)
    return singles.length === 0 || singles.includes(null) || singles.includes('') ? undefined : [[name, singles]];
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

/** The values under each name. An object goes in brackets where it can, and as JSON in a multipart form. */
export function flatFields(fields: Fields, isMultipart: boolean): Record<string, (string | Blob)[]> {
  const entries = Object.entries(fields).filter(([, value]) => value !== undefined && value !== null);
  const pairs = entries.flatMap(([name, value]): [string, unknown[]][] => {
    const singles = singlesOf(value);
    if (singles) return [[name, singles]];
    const nested = inBrackets(name, value, 0);
    const fits = nested && (isMultipart ? holdsFile(nested) : nested.length * entries.length <= MOST_NESTED_FIELDS);
    return fits ? nested : [[name, [value]]];
  });
  return Object.fromEntries(
    pairs.map(([name, values]) => [name, values.map((value) => (value instanceof Blob ? value : textOf(value)))]),
  );
}
