// Splits a library's JSON Schema into definitions that refer to each other.
import { ID_COMMENT, isGivenName, isLarge, isRecord, type JsonSchema, NAME, shapeOf } from '../../schema/index.ts';
import type { AnySchema } from '../contract.ts';

export interface Definition {
  /** The name that the user gave, such as the id of a Zod schema. */
  readonly name: string | undefined;
  readonly json: JsonSchema;
}

/** The definitions of one schema, each under the `$ref` that refers to it. */
export type Definitions = Map<string, Definition>;

export const ROOT = '#';
export const COMPONENTS = '#/components/schemas/';
const DEFS = '#/$defs/';
/** The most characters that a shared part of a large schema may have and still be written out at each use. */
const LONGEST_REPEATED = 1000;

export const reference = (name: string): JsonSchema => ({ $ref: COMPONENTS + name });

/** Copies a schema, and replaces each object that has a `$ref` with the result of `change`. */
export const mapReferences = (
  json: JsonSchema,
  change: (target: string, beside: JsonSchema) => JsonSchema,
): JsonSchema =>
  JSON.parse(JSON.stringify(json), (_, value) => {
    if (typeof value?.$ref !== 'string') return value;
    const { $ref, ...beside } = value;
    return change($ref, beside);
  });

function targetsIn(json: JsonSchema): string[] {
  const targets: string[] = [];
  JSON.stringify(json, (key, value) => {
    if (key === '$ref' && typeof value === 'string') targets.push(value);
    return value;
  });
  return targets;
}

/** The keys of the definitions that `start` refers to, directly or indirectly. */
export function reachedFrom(start: string, definitions: Definitions): string[] {
  const within = (key: string): string[] =>
    targetsIn((definitions.get(key) as Definition).json).filter((target) => definitions.has(target));
  const reached = new Set(within(start));
  for (const key of reached) for (const target of within(key)) reached.add(target);
  return [...reached];
}

/** Zod escapes a name as a JSON Pointer. ArkType also escapes it as a part of a URL. */
function keysOf(name: string): string[] {
  const pointer = name.replaceAll('~', '~0').replaceAll('/', '~1');
  return [name, pointer, encodeURIComponent(pointer)].map((key) => DEFS + key);
}

function cleaned(described: { readonly $defs?: object }): JsonSchema {
  const spellings = Object.keys(described.$defs ?? {}).flatMap((name) =>
    keysOf(name).map((key) => [key, DEFS + name] as const),
  );
  const keys = new Map(spellings);
  const text = JSON.stringify(described, (key, value) => {
    if (key === '$ref') return keys.get(value) ?? value;
    if (typeof value?.[NAME] === 'string') return reference(value[NAME]);
    // An empty `prefixItems` is not valid.
    if (key.startsWith('x-sluice-') || (key === 'prefixItems' && value?.length === 0)) return undefined;
    return typeof value === 'bigint' ? Number(value) : value;
  });
  return JSON.parse(text);
}

/** Moves each part that has an id in its comment into a definition. The options of a union repeat the union's id. */
function liftIds(value: unknown, definitions: Definitions, outerId?: string): unknown {
  if (Array.isArray(value)) return value.map((item) => liftIds(item, definitions, outerId));
  if (!isRecord(value)) return value;
  const { $comment, ...rest } = value;
  const id =
    typeof $comment === 'string' && $comment.startsWith(ID_COMMENT) ? $comment.slice(ID_COMMENT.length) : undefined;
  const json = Object.fromEntries(
    Object.entries(id ? rest : value).map(([key, part]) => [
      key,
      liftIds(part, definitions, key === 'anyOf' ? id : undefined),
    ]),
  );
  if (!id || id === outerId) return json;
  const key = `#/ids/${definitions.size}`;
  definitions.set(key, { name: id, json });
  return { $ref: key };
}

/**
 * Inlines the definitions that need no component. A definition that only refers to another is inlined. In a large
 * schema the library makes a definition of nearly every part, so unnamed definitions are inlined too if they are short
 * or used once.
 */
function inlined(definitions: Definitions, isOfLargeSchema: boolean): Definitions {
  const uses = [...definitions.values()].flatMap(({ json }) => targetsIn(json));
  const done: Definitions = new Map();
  const started = new Set<string>();
  const recursive = new Set<string>();
  function needsComponent(key: string, { name, json }: Definition): boolean {
    if (key === ROOT || recursive.has(key)) return true;
    if (Object.keys(json).join() === '$ref' && (!name || String(json.$ref).startsWith(COMPONENTS))) return false;
    const isShared = uses.indexOf(key) !== uses.lastIndexOf(key);
    return name !== undefined || !isOfLargeSchema || (isShared && JSON.stringify(json).length > LONGEST_REPEATED);
  }
  function visit(key: string): Definition | undefined {
    const definition = definitions.get(key);
    if (definition === undefined || done.has(key)) return done.get(key);
    if (started.has(key)) return void recursive.add(key);
    started.add(key);
    const json = mapReferences(definition.json, ($ref, beside) => {
      const target = visit($ref);
      return target && !needsComponent($ref, target) ? { ...target.json, ...beside } : { $ref, ...beside };
    });
    return done.set(key, { ...definition, json }).get(key);
  }
  visit(ROOT);
  return done;
}

/** `described` is the JSON Schema from the library of `schema`. The top-level schema gets the key `ROOT`. */
export function definitionsOf(schema: AnySchema, described: object): Definitions {
  const { $schema: _, $defs = {}, ...root } = cleaned(described);
  const definitions: Definitions = new Map();
  const add = (key: string, name: string | undefined, json: unknown): void =>
    void definitions.set(key, { name, json: liftIds(json, definitions) as JsonSchema });
  add(ROOT, undefined, root);
  for (const [name, json] of Object.entries($defs as object))
    add(DEFS + name, isGivenName(schema, name) ? name : undefined, json);
  return inlined(definitions, isLarge(shapeOf(schema)));
}
