import type * as Converter from '@valibot/to-json-schema';
import type { GenericSchema } from 'valibot';
import { requirePeer } from '../environment/index.ts';
import { acceptedInput } from './accepted-input.ts';
import type { AnySchema } from './contract.ts';

export type JsonSchema = Readonly<Record<string, unknown>>;

const reference = (name: string): JsonSchema => ({ $ref: `#/components/schemas/${name}` });

const CONVERSION: Converter.ConversionConfig = {
  target: 'draft-2020-12',
  typeMode: 'input',
  errorMode: 'ignore',
  overrideSchema({ valibotSchema, jsonSchema }) {
    if ('componentName' in valibotSchema) return { ...jsonSchema, ...reference(valibotSchema.componentName as string) };
    return /^(file|blob)$/.test(valibotSchema.type) ? { ...jsonSchema, type: 'string', format: 'binary' } : undefined;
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
  private readonly converter = requirePeer<typeof Converter>('@valibot/to-json-schema', 'openApi');
  private readonly written = new Map<AnySchema, JsonSchema>();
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

  private convert(schema: AnySchema): JsonSchema {
    const text = JSON.stringify(
      this.converter.toJsonSchema(acceptedInput(schema, this.names) as GenericSchema, CONVERSION),
      (_, value) => (typeof value === 'bigint' ? Number(value) : value),
    );
    // A recursive schema refers to its own root, which here is the whole document.
    const prefix = `Schema${this.written.size}_`;
    const {
      $schema: _,
      $defs = {},
      ...converted
    } = JSON.parse(text.replaceAll('"$ref":"#/$defs/', `"$ref":"#/components/schemas/${prefix}`));
    for (const [name, definition] of Object.entries($defs)) this.components[prefix + name] = definition as JsonSchema;
    return converted;
  }
}
