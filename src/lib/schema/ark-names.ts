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

/** ArkType leaves an id out of its JSON Schema and keeps a `$comment`, so the id is carried in a comment after this text. */
export const ID_COMMENT = 'x-sluice-id:';

export function withIdsAsComments(schema: ArkNode): ArkNode {
  const node = schema as unknown as NamedNode;
  const hasId = ({ id }: Meta): boolean => typeof id === 'string';
  if (!node.references.some(({ meta }) => hasId(meta))) return schema;
  return node.configure((meta) => (hasId(meta) ? { ...meta, $comment: ID_COMMENT + meta.id } : meta), 'references');
}

export const isAliasIn = (schema: ArkNode, name: string): boolean =>
  (schema as unknown as NamedNode).references.some(({ $ }) => !$.isBuiltin && $.exportedNames.includes(name));
