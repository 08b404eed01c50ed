// Reads a whole query, form, path or set of headers as the object that its schema checks.
import { makeShape, optional, type Schema, type Shape, type ShapeOf, shapeOf } from '../../schema/index.ts';
import { converterOf, isNested, membersReader, optionsOf, type Style } from './conversion.ts';
import { fieldTree, type Sent } from './field-tree.ts';

type Fields = Pick<ShapeOf<'object'>, 'fields' | 'rest'>;

function merged(objects: readonly Fields[]): Fields {
  const keys = new Set(objects.flatMap(({ fields }) => fields.map(({ key }) => key)));
  const fields = [...keys].map((key) => {
    const parts = objects.flatMap((object) => object.fields.find((field) => field.key === key)?.shape ?? []);
    const accepts = (value: unknown): boolean => parts.some((part) => part.accepts(value));
    const shape = parts.length === 1 ? (parts[0] as Shape) : makeShape({ kind: 'union', parts }, { accepts });
    const isRequired = parts.length === objects.length && !parts.some(({ isOptional }) => isOptional);
    return { key, shape: isRequired ? shape : optional(shape) };
  });
  return { fields, rest: objects.find(({ rest }) => rest)?.rest };
}

function fieldsIn(shape: Shape): Fields | undefined {
  if (shape.kind === 'preprocessed') {
    const unconverted = (next: Shape): Shape =>
      makeShape({ kind: 'preprocessed', next }, { isOptional: next.isOptional });
    const { fields, rest } = fieldsIn(shape.next) ?? {};
    return (
      fields && {
        fields: fields.map(({ key, shape: next }) => ({ key, shape: unconverted(next) })),
        rest: rest && { ...rest, value: unconverted(rest.value) },
      }
    );
  }
  const options = optionsOf(shape);
  if (options.length === 0 || !options.every((option) => option.kind === 'object')) return undefined;
  return options.length === 1 ? (options[0] as ShapeOf<'object'>) : merged(options as ShapeOf<'object'>[]);
}

/** The fields of an object schema, or of all the objects in a union or intersection. Any other schema has none. */
export const fieldsOf = (schema: Schema): Fields | undefined => fieldsIn(shapeOf(schema));

const NO_FIELDS: Fields = { fields: [], rest: undefined };

/**
 * Returns a function that converts named fields for a schema. Each option of a union converts the values in its own
 * way.
 */
export function objectReader(schema: Schema, style: Style): (members: Iterable<readonly [string, Sent]>) => unknown {
  const [shape, object] = [shapeOf(schema), fieldsOf(schema)];
  if (object === undefined || optionsOf(shape).length === 1) return membersReader(object ?? NO_FIELDS, style);
  return (members) => converterOf(shape, style)({ values: [], members: new Map(members) });
}

/** Reads a query or form. Brackets nest only under a name whose shape is a list or an object. */
export function fieldsReader(schema: Schema, style: Style): (fields: ReadonlyMap<string, Sent['values']>) => unknown {
  const [read, object] = [objectReader(schema, style), fieldsOf(schema) ?? NO_FIELDS];
  const shapes = new Map(object.fields.map(({ key, shape }) => [key, shape]));
  const nests = (base: string, name: string): boolean => {
    const shape = shapes.get(base) ?? object.rest?.value;
    return !shapes.has(name) && shape !== undefined && isNested(shape);
  };
  return (fields) => {
    const tree = fieldTree(fields, nests);
    tree.delete('__proto__');
    return read(tree);
  };
}
