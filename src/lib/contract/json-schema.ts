import type * as Converter from '@valibot/to-json-schema';
import type { GenericSchema } from 'valibot';
import { requirePeer } from '../environment/index.ts';
import {
  acceptedInput,
  hasJsonSchema,
  isValibot,
  type JsonSchema,
  NAME,
  shapeOf,
  standardJsonOf,
  TRAVELLING,
} from '../schema/index.ts';
import type { AnySchema } from './contract.ts';

const COMPONENTS = '#/components/schemas/';

const reference = (name: string): JsonSchema => ({ $ref: COMPONENTS + name });

const CONVERSION: Converter.ConversionConfig = {
  target: 'draft-2020-12',
  typeMode: 'input',
  errorMode: 'ignore',
  overrideSchema({ valibotSchema, jsonSchema }) {
    if ('componentName' in valibotSchema) return { ...jsonSchema, ...reference(valibotSchema.componentName as string) };
    const { travelsAs, pipe } = valibotSchema as { travelsAs?: keyof typeof TRAVELLING; pipe?: unknown };
    return travelsAs && !pipe
      ? ({ ...jsonSchema, format: undefined, ...TRAVELLING[travelsAs] } as typeof jsonSchema)
      : undefined;
  },
  overrideAction({ valibotAction, jsonSchema }) {
    const { type, requirement } = valibotAction as { type: string; requirement?: never };
    if (jsonSchema.format !== 'binary') return undefined;
    if (type === 'max_size') return { ...jsonSchema, maxLength: requirement as never };
    return type === 'mime_type' ? { ...jsonSchema, contentMediaType: [requirement].flat().join(', ') } : undefined;
  },
};

/** Converts the schemas of one document, and gathers the parts that they refer to. */
export class SchemaWriter {
  readonly components: Record<string, JsonSchema> = {};
  private readonly written = new Map<AnySchema, JsonSchema>();
  private readonly fields = new Map<AnySchema, Record<string, JsonSchema>>();
  private conversions = 0;
  private readonly names: ReadonlyMap<unknown, string>;

  constructor(named: Readonly<Record<string, AnySchema>>) {
    this.names = new Map(Object.entries(named).map(([name, schema]) => [schema, name]));
    for (const [name, schema] of Object.entries(named)) {
      this.components[name] = this.convert(schema);
      this.written.set(schema, reference(this.names.get(schema) as string));
    }
  }

  /** Describes what travels: the schema's input. A check that JSON Schema cannot express is left out. */
  write(schema: AnySchema): JsonSchema {
    const known = this.written.get(schema) ?? this.convert(schema);
    this.written.set(schema, known);
    return known;
  }

  /** The schema of each field of an object schema, by its key. */
  writeFields(schema: AnySchema): Readonly<Record<string, JsonSchema>> {
    if (!this.fields.has(schema)) {
      const { $ref, properties = {} } = this.convert(schema);
      const target = typeof $ref === 'string' ? this.components[$ref.slice(COMPONENTS.length)]?.properties : undefined;
      this.fields.set(schema, (target ?? properties) as Record<string, JsonSchema>);
    }
    return this.fields.get(schema) as Record<string, JsonSchema>;
  }

  private describe(schema: AnySchema): object {
    if (!isValibot(schema))
      return !hasJsonSchema(schema) || shapeOf(schema).kind === 'unreadable' ? {} : standardJsonOf(schema, this.names);
    const { toJsonSchema } = requirePeer<typeof Converter>('@valibot/to-json-schema', 'openApi');
    return toJsonSchema(acceptedInput(schema, this.names) as unknown as GenericSchema, CONVERSION);
  }

  /** A schema refers to its own parts from its root, which here is the whole document. So the parts become components. */
  private convert(schema: AnySchema): JsonSchema {
    const prefix = `Schema${this.conversions++}_`;
    const nameOf = (own: string): string => prefix + own.replace(/[^\w.-]/g, '-');
    const rootName = this.names.get(schema) ?? nameOf('root');
    const referred = new Set<string>();
    const text = JSON.stringify(this.describe(schema), (key, value) => {
      if (key === '$ref' && typeof value === 'string' && value.startsWith('#') && !value.startsWith(COMPONENTS)) {
        const name = value === '#' ? rootName : nameOf(value.replace('#/$defs/', ''));
        referred.add(name);
        return COMPONENTS + name;
      }
      if (typeof value?.[NAME] === 'string') return reference(value[NAME]);
      // An empty `prefixItems` is not valid.
      if (key.startsWith('x-sluice-') || (key === 'prefixItems' && value?.length === 0)) return undefined;
      return typeof value === 'bigint' ? Number(value) : value;
    });
    const { $schema: _, $defs = {}, ...converted } = JSON.parse(text);
    for (const [own, definition] of Object.entries($defs))
      if (referred.has(nameOf(own))) this.components[nameOf(own)] = definition as JsonSchema;
    if (referred.has(rootName)) this.components[rootName] = converted;
    return converted;
  }
}
