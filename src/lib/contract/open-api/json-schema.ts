import type * as Converter from '@valibot/to-json-schema';
import type { GenericSchema } from 'valibot';
import { requirePeer } from '../../peers/index.ts';
import {
  acceptedInput,
  hasJsonSchema,
  isValibot,
  type JsonSchema,
  SENT_AS,
  shapeOf,
  standardJsonOf,
} from '../../schema/index.ts';
import type { AnySchema } from '../contract.ts';
import {
  COMPONENTS,
  type Definition,
  type Definitions,
  definitionsOf,
  mapReferences,
  ROOT,
  reachedFrom,
  reference,
} from './definitions.ts';

const CONVERSION: Converter.ConversionConfig = {
  target: 'draft-2020-12',
  typeMode: 'input',
  errorMode: 'ignore',
  overrideSchema({ valibotSchema, jsonSchema }) {
    if ('componentName' in valibotSchema) return { ...jsonSchema, ...reference(valibotSchema.componentName as string) };
    const { sentAs, pipe } = valibotSchema as { sentAs?: keyof typeof SENT_AS; pipe?: unknown };
    return sentAs && !pipe
      ? ({ ...jsonSchema, format: undefined, ...SENT_AS[sentAs] } as typeof jsonSchema)
      : undefined;
  },
  overrideAction({ valibotAction, jsonSchema }) {
    const { type, requirement } = valibotAction as { type: string; requirement?: never };
    if (jsonSchema.format !== 'binary') return undefined;
    if (type === 'max_size') return { ...jsonSchema, maxLength: requirement as never };
    return type === 'mime_type' ? { ...jsonSchema, contentMediaType: [requirement].flat().join(', ') } : undefined;
  },
};

/** Equal for two definitions with the same name and meaning, whatever keys their libraries gave to their parts. */
function fingerprintOf(key: string, definitions: Definitions): string {
  const keys = [...new Set([key, ...reachedFrom(key, definitions)])];
  const byPosition = ($ref: string, beside: JsonSchema): JsonSchema => ({
    $ref: keys.includes($ref) ? keys.indexOf($ref) : $ref,
    ...beside,
  });
  const parts = keys.map((each) => definitions.get(each) as Definition);
  return JSON.stringify(parts.map(({ name, json }) => [name, mapReferences(json, byPosition)]));
}

function combined(keyword: 'anyOf' | 'allOf', found: readonly (JsonSchema | undefined)[]): JsonSchema | undefined {
  const distinct = [...new Map(found.flatMap((part) => (part ? [[JSON.stringify(part), part]] : []))).values()];
  return distinct.length > 1 ? { [keyword]: distinct } : distinct[0];
}

/** Converts the schemas of one document, and gathers the parts that they refer to. */
export class SchemaWriter {
  readonly components: Record<string, JsonSchema> = {};
  private readonly written = new Map<AnySchema, JsonSchema>();
  private readonly namesByFingerprint = new Map<string, string>();
  private readonly names: ReadonlyMap<unknown, string>;

  /** `fixed` holds the components that are JSON Schema already. */
  constructor(named: Readonly<Record<string, AnySchema>>, fixed: Readonly<Record<string, JsonSchema>>) {
    // These names are taken first, so that no id gets one of them.
    for (const name of Object.keys(named)) this.components[name] = {};
    Object.assign(this.components, fixed);
    this.names = new Map(Object.entries(named).map(([name, schema]) => [schema, name]));
    for (const [name, schema] of Object.entries(named)) {
      this.components[name] = this.convert(schema);
      this.written.set(schema, reference(this.names.get(schema) as string));
    }
  }

  /**
   * Describes the schema's input, which is the form that is sent. Checks that JSON Schema cannot express are omitted.
   */
  write(schema: AnySchema): JsonSchema {
    const known = this.written.get(schema) ?? this.convert(schema);
    this.written.set(schema, known);
    return known;
  }

  /** The schema of one field of an object schema, or of the objects in a union or intersection. */
  writeField(schema: AnySchema, key: string): JsonSchema {
    const fieldIn = (json: JsonSchema | undefined, within: readonly JsonSchema[]): JsonSchema | undefined => {
      if (json === undefined || within.includes(json)) return undefined;
      const { $ref, properties = {}, anyOf, oneOf, allOf } = json;
      const inEach = (parts: unknown = []): (JsonSchema | undefined)[] =>
        (parts as JsonSchema[]).map((part) => fieldIn(part, [...within, json]));
      return combined('allOf', [
        Object.hasOwn(properties as object, key) ? Reflect.get(properties as object, key) : undefined,
        ...inEach(typeof $ref === 'string' ? [this.components[$ref.slice(COMPONENTS.length)]] : []),
        ...inEach(allOf),
        combined('anyOf', inEach(anyOf ?? oneOf)),
      ]);
    };
    return fieldIn(this.write(schema), []) ?? {};
  }

  private describe(schema: AnySchema): object {
    if (!isValibot(schema))
      return !hasJsonSchema(schema) || shapeOf(schema).kind === 'unreadable' ? {} : standardJsonOf(schema, this.names);
    const { toJsonSchema } = requirePeer<typeof Converter>('@valibot/to-json-schema', 'openApi');
    return toJsonSchema(acceptedInput(schema, this.names) as unknown as GenericSchema, CONVERSION);
  }

  /**
   * Returns an unused component name. Characters that OpenAPI forbids become dashes, and a taken name gets a number.
   */
  private freeName(given = 'Schema'): string {
    const wanted = given.replace(/[^\w.-]/g, '-');
    let name = wanted;
    for (let count = 2; name in this.components; count++) name = `${wanted}${count}`;
    return name;
  }

  /** A `$ref` is resolved from the root of the OpenAPI document, so a schema's definitions must become components. */
  private convert(schema: AnySchema): JsonSchema {
    const definitions = definitionsOf(schema, this.describe(schema));
    const listedName = this.names.get(schema);
    const root = (definitions.get(ROOT) as Definition).json;
    // A schema with an id is only a reference to its definition. The name in `schemas` replaces that id.
    const isReference = Object.keys(root).join() === '$ref' && definitions.has(root.$ref as string);
    const whole = listedName && isReference ? (root.$ref as string) : ROOT;
    const nameOf = (key: string): string => {
      if (key === whole && listedName) return listedName;
      const fingerprint = fingerprintOf(key, definitions);
      const known = this.namesByFingerprint.get(fingerprint);
      if (known) return known;
      const name = this.freeName(definitions.get(key)?.name);
      this.namesByFingerprint.set(fingerprint, name);
      this.components[name] = {};
      this.components[name] = linked(key);
      return name;
    };
    const linked = (key: string): JsonSchema =>
      mapReferences((definitions.get(key) as Definition).json, ($ref, beside) => ({
        ...(definitions.has($ref) ? reference(nameOf($ref)) : { $ref }),
        ...beside,
      }));
    if (listedName && isReference) this.namesByFingerprint.set(fingerprintOf(whole, definitions), listedName);
    return linked(whole);
  }
}
