import type { ServerRequest } from '../routing/index.ts';
import type { AnySchema, ParameterSchema } from './contract.ts';

type Converter = (texts: readonly string[]) => unknown;

interface Nested {
  readonly wrapped?: AnySchema;
  readonly item?: AnySchema;
  readonly options?: readonly unknown[];
  readonly literal?: unknown;
}

/** Text that does not fit is left as it is, for the schema to refuse. */
const FROM_TEXT: Readonly<Record<string, (text: string) => unknown>> = {
  number: (text) => (/^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text.trim()) ? Number(text) : text),
  bigint: (text) => (/^[+-]?\d{1,400}$/.test(text.trim()) ? BigInt(text) : text),
  boolean: (text) => (/^(true|false)$/i.test(text) ? text.toLowerCase() === 'true' : text),
};

function textReaderFor(schema: AnySchema): (text: string) => unknown {
  const { options = [], literal } = schema as Nested;
  if (schema.type === 'union') {
    const readers = (options as readonly AnySchema[]).map((option) => [option, textReaderFor(option)] as const);
    const fits = (option: AnySchema, value: unknown): boolean => {
      const result = option['~standard'].validate(value);
      return result instanceof Promise || !result.issues;
    };
    return (text) => readers.find(([option, read]) => fits(option, read(text)))?.[1](text) ?? text;
  }
  const isChoice = schema.type === 'picklist' || schema.type === 'enum';
  const kind = isChoice ? typeof options[0] : schema.type === 'literal' ? typeof literal : schema.type;
  return FROM_TEXT[kind] ?? ((text) => text);
}

/** Parameters arrive as text. This makes of them what the schema says that it takes. */
function converterFor(schema: AnySchema): Converter {
  const { wrapped, item } = schema as Nested;
  if (wrapped) return converterFor(wrapped);
  if (item) {
    const convert = converterFor(item);
    return (texts) => texts.map((text) => convert([text]));
  }
  const fromText = textReaderFor(schema);
  // A repeat of a single value is left as an array, to be refused: which of them was meant is anyone's guess.
  return (texts) => (texts.length === 1 ? fromText(texts[0] as string) : [...texts]);
}

type Read = (request: ServerRequest, name: string) => readonly string[];

const READERS: Readonly<Record<'path' | 'query' | 'headers', Read>> = {
  path(request, name) {
    const value = request.findVariable(name);
    return value === undefined ? [] : [value];
  },
  query: (request, name) => request.queryParams.get(name) ?? [],
  headers: (request, name) => request.headers.getAll(name),
};

/** Gives the function that collects one part of a request as the object that its schema checks. */
export function parameterReader(
  part: keyof typeof READERS,
  schema: ParameterSchema,
): (request: ServerRequest) => Record<string, unknown> {
  const converters = new Map(Object.entries(schema.entries).map(([name, entry]) => [name, converterFor(entry)]));
  // An empty list is sent as nothing at all.
  const requiredLists = Object.keys(schema.entries).filter((name) => schema.entries[name]?.type === 'array');
  const declared = [...converters.keys()];
  const read = READERS[part];
  return (request) => {
    const values: Record<string, unknown> = {};
    for (const name of requiredLists) values[name] = [];
    // Unknown query parameters are passed on too, so that a strict schema can refuse them.
    for (const name of part === 'query' ? request.queryParams.keys() : declared) {
      const texts = read(request, name);
      if (texts.length > 0 && name !== '__proto__') values[name] = converters.get(name)?.(texts) ?? texts[0];
    }
    return values;
  };
}
