// Finds the names that an ArkType schema gives its parts: the aliases of its scopes, and the ids in its metadata.
import type { ArkNode } from './ark-shape.ts';

interface Meta {
  readonly id?: unknown;
}

interface NamedNode {
  readonly references: readonly NamedNode[];
  readonly meta: Meta;
  readonly $: { readonly isBuiltin: boolean; readonly exportedNames: readonly string[] };
  configure(change: (meta: Meta) => object, where: 'references'): ArkNode;
}

/** ArkType omits ids from its JSON Schema but keeps `$comment`. So an id is put in a comment with this prefix. */
export const ID_COMMENT = 'x-sluice-id:';

export function withIdsAsComments(schema: ArkNode): ArkNode {
  const node = schema as unknown as NamedNode;
  const hasId = ({ id }: Meta): boolean => typeof id === 'string';
  if (!node.references.some(({ meta }) => hasId(meta))) return schema;
  return node.configure((meta) => (hasId(meta) ? { ...meta, $comment: ID_COMMENT + meta.id } : meta), 'references');
}

export const isAliasIn = (schema: ArkNode, name: string): boolean =>
  (schema as unknown as NamedNode).references.some(({ $ }) => !$.isBuiltin && $.exportedNames.includes(name));
