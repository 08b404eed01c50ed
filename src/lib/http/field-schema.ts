import type { StandardSchemaV1 } from '@standard-schema/spec';
import { outputOf, type Schema } from './schema.ts';
import type { Fields } from './url-encoding.ts';

/** As much of a valibot schema as tells which fields take a list. */
interface Shape extends Schema {
  readonly type?: string;
  readonly wrapped?: Shape;
  readonly getter?: (input: unknown) => Shape;
  readonly options?: readonly Shape[];
  readonly entries?: Readonly<Record<string, Shape>>;
  readonly rest?: Shape;
  readonly value?: Shape;
}

/** The schemas that one stands for, without wrappers and unions. */
export function alternativesOf(schema: Schema): Schema[] {
  const { type, wrapped, getter, options } = schema as Shape;
  const inner = wrapped ?? getter?.(undefined);
  // An asynchronous getter gives a promise, which shows nothing.
  if (inner) return '~standard' in inner ? alternativesOf(inner) : [];
  return options && /^(union|variant|intersect)$/.test(type ?? '') ? options.flatMap(alternativesOf) : [schema];
}

export function isList(schema: Schema): boolean {
  return /^array$|tuple/.test((schema as Shape).type ?? '');
}

export function accepts(schema: Schema, value: unknown): boolean {
  const result = schema['~standard'].validate(value);
  return result instanceof Promise || !result.issues;
}

/** A list that is empty is sent as nothing at all. */
export function requiredLists(schema: Schema): string[] {
  return Object.entries((schema as Shape).entries ?? {}).flatMap(([name, { type }]) => (type === 'array' ? name : []));
}

function needsList(objects: readonly Shape[], name: string, text: string): boolean {
  const fields = objects
    .flatMap(({ entries = {}, rest, value }) => (Object.hasOwn(entries, name) ? entries[name] : (rest ?? value)) ?? [])
    .flatMap(alternativesOf);
  return fields.some(isList) && !fields.some((field) => !isList(field) && accepts(field, text));
}

/** Other libraries' schemas cannot be looked into, so a lone value that one refuses is offered again as a list. */
async function retryWithLists<T>(
  schema: Schema<T>,
  object: Record<string, unknown>,
): Promise<StandardSchemaV1.Result<T>> {
  const first = await schema['~standard'].validate(object);
  const refused = (first.issues ?? [])
    .map(({ path: [step] = [] }) => String(typeof step === 'object' ? step.key : step))
    .filter((name) => typeof object[name] === 'string');
  if (refused.length === 0) return first;
  const lists = Object.fromEntries(refused.map((name) => [name, [object[name]]]));
  const second = await schema['~standard'].validate({ ...object, ...lists });
  return second.issues ? first : second;
}

/** Checks a form as an object. A field is an array if it came more than once, or if its schema takes one. */
export function validateFields<T>(schema: Schema<T>, fields: Fields): T | Promise<T> {
  const objects = alternativesOf(schema);
  const object: Record<string, unknown> = Object.fromEntries(requiredLists(schema).map((name) => [name, []]));
  for (const [name, values] of fields) {
    const [text = ''] = values;
    if (name !== '__proto__') object[name] = values.length > 1 || needsList(objects, name, text) ? [...values] : text;
  }
  const { vendor } = schema['~standard'];
  return outputOf(
    vendor === 'valibot' ? schema['~standard'].validate(object) : retryWithLists(schema, object),
    'The form',
  );
}
