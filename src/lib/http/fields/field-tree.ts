import { badRequest } from '../http-error.ts';

/** The fields that were sent under one name: the name's own values, and the members from `name[key]`. */
export interface Sent {
  /** The name as it was sent, for error messages. */
  readonly name?: string | undefined;
  readonly values: readonly (string | File)[];
  readonly members?: ReadonlyMap<string, Sent> | undefined;
  /** Whether the field was sent as `name[]`. */
  readonly isList?: boolean;
}

interface FieldNode {
  name?: string;
  values: Sent['values'];
  members?: Map<string, FieldNode>;
  isList?: boolean;
}

export const DEEPEST_FIELD = 5;
export const MOST_NESTED_FIELDS = 1000;

function insert(root: FieldNode, name: string, keys: readonly string[], values: Sent['values']): void {
  let node = root;
  for (const key of keys) {
    if (key === '') node.isList = true;
    else {
      node.members ??= new Map();
      if (!node.members.has(key)) node.members.set(key, { values: [] });
      node = node.members.get(key) as FieldNode;
    }
  }
  node.name = name;
  node.values = node.values.concat(values);
}

/** Groups fields into a tree by their brackets. If `isNested` returns false, the brackets stay part of the name. */
export function fieldTree(
  fields: ReadonlyMap<string, Sent['values']>,
  isNested: (base: string, name: string) => boolean,
): Map<string, Sent> {
  const tree = new Map<string, FieldNode>();
  let nested = 0;
  for (const [name, values] of fields) {
    const open = name[name.length - 1] === ']' ? name.indexOf('[') : -1;
    const base = open > 0 && isNested(name.slice(0, open), name) ? name.slice(0, open) : name;
    // Most fields have no brackets, and need no place in a tree.
    if (base === name && !tree.has(name)) {
      tree.set(name, { name, values });
      continue;
    }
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
    insert(tree.get(base) as FieldNode, name, keys, values);
  }
  return tree;
}
