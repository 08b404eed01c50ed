// Gets a schema's Standard JSON Schema. Types that JSON lacks, such as dates, are described in the form that is sent.
import type { StandardJSONSchemaV1 } from '@standard-schema/spec';
import { isPortable } from './accepted-input.ts';
import { isAliasIn, withIdsAsComments } from './ark-names.ts';
import { arkShape, isArkType } from './ark-shape.ts';
import type { Schema } from './issues.ts';
import { instancesOf, type Structure } from './shape.ts';
import { isLarge } from './size.ts';
import { customStructure, isZod, type ZodNode, zodShape } from './zod-shape.ts';

export type JsonSchema = Readonly<Record<string, unknown>>;

/** The keyword that holds a schema's component name in the OpenAPI document. */
export const NAME = 'x-sluice-name';

/** The JSON Schema of each type that JSON lacks, in the form that is sent. */
export const SENT_AS = {
  date: { type: 'string', format: 'date-time' },
  bigint: { type: ['string', 'integer'], pattern: '^-?[0-9]+$' },
  file: { type: 'string', format: 'binary' },
  set: { type: 'array' },
  map: { type: 'object' },
} as const;

const sentAs = (kind: Structure['kind']): JsonSchema => Reflect.get(SENT_AS, kind) ?? {};

const bigintChoice = (values: readonly unknown[]): JsonSchema => ({
  ...sentAs('bigint'),
  const: undefined,
  enum: values.flatMap((value) => [String(value), ...(Number.isSafeInteger(Number(value)) ? [Number(value)] : [])]),
});

interface Conversion {
  readonly names: ReadonlyMap<unknown, string>;
  /** The root schema, and then the nested schemas that are being converted separately. This list stops recursion. */
  readonly within: readonly Schema[];
}

/** Separately converts a part that Zod skips, such as a Set's items. A part with a `$ref` becomes `{}`. */
function zodPart(part: ZodNode, { within }: Conversion): JsonSchema {
  if (within.includes(part)) return {};
  const { $schema: _, ...json } = convert(part, { names: new Map(), within: [...within, part] });
  return JSON.stringify(json).includes('"$ref"') ? {} : json;
}

/** Zod writes a pattern without its flags, and such a pattern would refuse what the server takes. */
function portablePatterns({ _zod: { def } }: ZodNode, { pattern, allOf }: JsonSchema): JsonSchema | undefined {
  const unportable = [def, ...(def.checks ?? []).map((check) => check._zod.def)]
    .map((check) => Reflect.get(check, 'pattern'))
    .flatMap((each) => (each instanceof RegExp && !isPortable(each) ? [each.source] : []));
  if (unportable.length === 0) return undefined;
  const kept = (allOf as JsonSchema[] | undefined)?.filter((part) => !unportable.includes(part.pattern as string));
  return {
    pattern: unportable.includes(pattern as string) ? undefined : pattern,
    allOf: kept?.length ? kept : undefined,
  };
}

function zodOverride(node: ZodNode, conversion: Conversion): JsonSchema | undefined {
  const { type, valueType, in: first, out } = node._zod.def;
  const values = type === 'literal' ? [...(node._zod.values ?? [])] : undefined;
  if (type === 'date' || type === 'bigint' || type === 'file') return sentAs(type);
  if (type === 'set') return { ...sentAs(type), items: zodPart(valueType, conversion) };
  if (type === 'map') return { ...sentAs(type), additionalProperties: zodPart(valueType, conversion) };
  // The pipe's first step accepts anything, so its second step describes the value.
  if (type === 'pipe' && /^(any|unknown)$/.test(first._zod.def.type)) return zodPart(out, conversion);
  if (values?.every((value) => typeof value === 'bigint')) return bigintChoice(values);
  return type === 'custom' ? sentAs(customStructure(node).kind) : undefined;
}

interface ArkFallbackContext {
  readonly code: string;
  readonly base: JsonSchema;
  readonly proto?: { readonly prototype: unknown };
  readonly domain?: string;
  readonly unit?: unknown;
}

function arkFallback({ code, base, proto, domain, unit }: ArkFallbackContext): JsonSchema {
  if (code === 'date') return sentAs('date');
  if (domain === 'bigint') return sentAs('bigint');
  if (typeof unit === 'bigint') return bigintChoice([unit]);
  return /^(proto|domain|unit)$/.test(code) ? sentAs(instancesOf(proto).kind) : base;
}

function convert(schema: Schema, conversion: Conversion): JsonSchema {
  const described = isArkType(schema) ? withIdsAsComments(schema) : schema;
  const sharesParts = isZod(schema) ? isLarge(zodShape(schema)) : isArkType(schema) && isLarge(arkShape(schema));
  const { vendor, jsonSchema } = (described as unknown as StandardJSONSchemaV1)['~standard'];
  const override = (found: { zodSchema: ZodNode; jsonSchema: JsonSchema }): void => {
    const name = found.zodSchema === schema ? undefined : conversion.names.get(found.zodSchema);
    Object.assign(found.jsonSchema, portablePatterns(found.zodSchema, found.jsonSchema));
    Object.assign(found.jsonSchema, zodOverride(found.zodSchema, conversion), name && { [NAME]: name });
  };
  const options: Readonly<Record<string, Record<string, unknown>>> = {
    zod: { unrepresentable: 'any', override, reused: sharesParts ? 'ref' : 'inline' },
    arktype: { fallback: { date: arkFallback, default: arkFallback }, aliasDefs: true, useRefs: sharesParts },
  };
  return jsonSchema.input({ target: 'draft-2020-12', libraryOptions: options[vendor] });
}

/** Whether a key of `$defs` is a name that the user gave, and not one that the library made up. */
export const isGivenName = (schema: Schema, key: string): boolean =>
  isZod(schema) ? !/^__schema\d+$/.test(key) : isArkType(schema) && isAliasIn(schema, key);

export const hasJsonSchema = (schema: Schema): boolean =>
  typeof (schema as unknown as StandardJSONSchemaV1)['~standard'].jsonSchema?.input === 'function';

/** Returns the JSON Schema of a schema's input. It throws if the library cannot convert the schema. */
export const standardJsonOf = (schema: Schema, names: ReadonlyMap<unknown, string>): JsonSchema =>
  convert(schema, { names, within: [schema] });
