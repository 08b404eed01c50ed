import { badRequest } from '../http-error.ts';

/** What was sent under one name: its own values, and what `name[key]` has put below it. */
export interface Sent {
  /** The name as it was sent, for a message. */
  readonly name?: string | undefined;
  readonly values: readonly (string | File)[];
  readonly members?: ReadonlyMap<string, Sent> | undefined;
  /** It came as `name[]`. */
  readonly isList?: boolean;
}

interface Growing {
  name?: string;
  values: (string | File)[];
  members?: Map<string, Growing>;
  isList?: boolean;
}

export const DEEPEST_FIELD = 5;
export const MOST_NESTED_FIELDS = 1000;

function grow(root: Growing, name: string, keys: readonly string[], values: Sent['values']): void {
  let node = root;
  for (const key of keys) {
    if (key === '') node.isList = true;
    else {
      node.members ??= new Map();
      if (!node.members.has(key)) node.members.set(key, { values: [] });
      node = node.members.get(key) as Growing;
    }
  }
  node.name = name;
  node.values = node.values.concat(values);
}

/** Sorts fields by the names before their brackets. A name that `isNested` does not know stays whole. */
export function fieldTree(
  fields: ReadonlyMap<string, Sent['values']>,
  isNested: (base: string, name: string) => boolean,
): ReadonlyMap<string, Sent> {
  const tree = new Map<string, Growing>();
  let nested = 0;
  for (const [name, values] of fields) {
    const open = name.endsWith(']') ? name.indexOf('[') : -1;
    const base = open > 0 && isNested(name.slice(0, open), name) ? name.slice(0, open) : name;
    const keys = base === name ? [] : name.slice(open + 1, -1).split('][', DEEPEST_FIELD + 1);
    if (keys.length > DEEPEST_FIELD)
      throw badRequest('SLUICE_TOO_NESTED', `A field's name has more than ${DEEPEST_FIELD} pairs of brackets`);
    if (keys.length > 0 && ++nested > MOST_NESTED_FIELDS)
      throw badRequest('SLUICE_TOO_NESTED', `There are more than ${MOST_NESTED_FIELDS} field names with brackets`);
    if (keys.slice(0, -1).includes(''))
      throw badRequest(
        'SLUICE_TOO_NESTED',
        "Empty brackets can only end a field's name; number the items, as in lines[0][sku]",
      );
    if (!tree.has(base)) tree.set(base, { values: [] });
    grow(tree.get(base) as Growing, name, keys, values);
  }
  return tree;
}
