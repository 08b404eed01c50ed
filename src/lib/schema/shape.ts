// A Shape describes the values that a schema accepts, in the same way for every library. Each library has a reader that
// makes Shapes, so that other code need not know the library's internals.
import type { Schema } from './issues.ts';

/** A check that is simple enough to be run without the schema's library. */
export type Rule =
  | { readonly kind: 'integer' }
  | { readonly kind: 'min' | 'max' | 'minLength' | 'maxLength'; readonly limit: number }
  | { readonly kind: 'pattern'; readonly pattern: RegExp };

export interface Field {
  readonly key: string;
  readonly shape: Shape;
}

export type Structure =
  | { readonly kind: 'any' | 'string' | 'number' | 'boolean' | 'bigint' | 'date' }
  /** A value that only its library can judge. */
  | { readonly kind: 'custom'; readonly instanceOf?: { readonly prototype: unknown } | undefined }
  /** A schema whose structure cannot be read, so it may accept anything. */
  | { readonly kind: 'unreadable' }
  | { readonly kind: 'choice'; readonly values: readonly unknown[] }
  | { readonly kind: 'file'; readonly mediaTypes: readonly string[] }
  /** `null` or `undefined`, added to another shape or taken from it. */
  | { readonly kind: 'maybe' | 'without'; readonly values: readonly unknown[]; readonly inner: Shape }
  | {
      readonly kind: 'object';
      readonly fields: readonly Field[];
      /** The undeclared keys that the schema keeps, and their values. */
      readonly rest: { readonly key: Shape | undefined; readonly value: Shape } | undefined;
      readonly isStrict: boolean;
    }
  | { readonly kind: 'list'; readonly leading: readonly Shape[]; readonly rest: Shape | undefined }
  | { readonly kind: 'set'; readonly item: Shape }
  | { readonly kind: 'map'; readonly key: Shape; readonly value: Shape }
  /** A value fits one part of a union, all parts of an intersection, and each part of a sequence in turn. */
  | { readonly kind: 'union' | 'intersection' | 'sequence'; readonly parts: readonly Shape[] }
  /** A user's function receives the value as it was sent, and `next` checks the function's result. */
  | { readonly kind: 'preprocessed'; readonly next: Shape }
  | { readonly kind: 'lazy'; readonly resolve: (value: unknown) => Shape; readonly dependsOnValue?: boolean };

export interface Traits {
  /** The part of the schema that this shape was read from, if its library can check that part alone. */
  readonly schema: Schema | undefined;
  /** The name of the expected type, for error messages. */
  readonly expects: string;
  readonly rules: readonly Rule[];
  /** Whether the schema has checks beyond its structure and rules. `accepts` runs them. */
  readonly hasOwnChecks: boolean;
  /** Whether the structure and rules describe the schema fully: it changes no value, and calls no user function. */
  readonly isPlain: boolean;
  /** Whether an object may lack a field of this shape. */
  readonly isOptional: boolean;
  /** Whether the library replaces an invalid value with a fallback, and so accepts anything. */
  readonly hasFallback: boolean;
  /** Whether the library converts any value to this type, as `Boolean` and `Number` do. */
  readonly coerces: boolean;
  /** Set if the schema's output does not fit this shape. A codec can also convert the output back. */
  readonly transformation: 'one-way' | 'codec' | undefined;
  /** Whether the library accepts a value. This is a best guess if the library cannot answer synchronously. */
  readonly accepts: (value: unknown) => boolean;
}

export type Shape = Structure & Traits;
export type ShapeOf<Kind extends Shape['kind']> = Shape & { readonly kind: Kind };

const EXPECTED: Readonly<Record<string, string>> = {
  object: 'Object',
  list: 'Array',
  date: 'Date',
  file: 'Blob',
  set: 'Set',
  map: 'Map',
};

export function makeShape(structure: Structure, traits: Partial<Traits> = {}): Shape {
  const flags = { hasOwnChecks: false, isPlain: false, isOptional: false, hasFallback: false, coerces: false };
  const expects = EXPECTED[structure.kind] ?? structure.kind;
  return {
    schema: undefined,
    expects,
    rules: [],
    transformation: undefined,
    ...flags,
    accepts: () => true,
    ...structure,
    ...traits,
  };
}

export const ANY: Shape = makeShape({ kind: 'any' }, { isPlain: true });

/** The shape of a field that may be left out. */
export function optional(inner: Shape): Shape {
  const accepts = (value: unknown): boolean => value === undefined || inner.accepts(value);
  return makeShape(
    { kind: 'maybe', values: [undefined], inner },
    { expects: inner.expects, isOptional: true, accepts },
  );
}

/** The structure of a schema that takes the instances of a class. */
export function instancesOf(type: { readonly prototype: unknown } | undefined): Structure {
  if (type === Date) return { kind: 'date' };
  if (type === Blob || type === File) return { kind: 'file', mediaTypes: [] };
  if (type === Set) return { kind: 'set', item: ANY };
  if (type === Map) return { kind: 'map', key: ANY, value: ANY };
  return { kind: 'custom', instanceOf: type === Object || type === Array ? undefined : type };
}

/** Whether a value has a structure's type, ignoring members and checks. Do not pass a wrapper or a union. */
export function isOfKind(structure: Structure, value: unknown): boolean {
  if (structure.kind === 'choice') return structure.values.includes(value);
  if (structure.kind === 'date') return value instanceof Date;
  if (structure.kind === 'file') return value instanceof Blob;
  if (structure.kind === 'set') return value instanceof Set;
  if (structure.kind === 'map') return value instanceof Map;
  if (structure.kind === 'list') return Array.isArray(value);
  return structure.kind === 'object' ? isRecord(value) : typeof value === structure.kind;
}

export function follows(value: unknown, rule: Rule): boolean {
  switch (rule.kind) {
    case 'integer':
      return Number.isInteger(value);
    case 'pattern':
      return rule.pattern.test(value as string);
    case 'min':
      return (value as number) >= rule.limit;
    case 'max':
      return (value as number) <= rule.limit;
    case 'minLength':
      return (value as string).length >= rule.limit;
    case 'maxLength':
      return (value as string).length <= rule.limit;
  }
}

export const isInteger = ({ rules }: Shape): boolean => rules.some(({ kind }) => kind === 'integer');

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Unwraps a shape's wrappers and unions, and returns the shapes inside them. */
export function alternativesOf(shape: Shape, seen: Set<Shape> = new Set()): Shape[] {
  if (seen.has(shape)) return [];
  const each = (inner: Shape): Shape[] => alternativesOf(inner, seen.add(shape));
  if (shape.kind === 'lazy') return each(shape.resolve(undefined));
  if ('inner' in shape) return each(shape.inner);
  if ('parts' in shape) return shape.parts.slice(0, shape.kind === 'sequence' ? 1 : undefined).flatMap(each);
  return [shape];
}

/** Whether a shape takes both texts and other values. An event's data does not say which of the two it is. */
export function mixesText(shape: Shape): boolean {
  const kinds = alternativesOf(shape).flatMap((each) =>
    each.kind === 'choice' ? each.values.map((value) => typeof value) : each.kind,
  );
  return (
    kinds.includes('any') || (kinds.includes('string') && (takesNull(shape) || kinds.some((kind) => kind !== 'string')))
  );
}

export function takesNull(shape: Shape): boolean {
  if (shape.kind === 'without') return !shape.values.includes(null) && takesNull(shape.inner);
  if ('values' in shape && shape.values.includes(null)) return true;
  return shape.kind === 'maybe' ? takesNull(shape.inner) : shape.kind === 'union' && shape.parts.some(takesNull);
}

export function partsOf(shape: Shape): readonly (Shape | undefined)[] {
  if (shape.kind === 'preprocessed') return [shape.next];
  if ('inner' in shape) return [shape.inner];
  if ('parts' in shape) return shape.parts;
  if (shape.kind === 'object') return [...shape.fields.map((field) => field.shape), shape.rest?.value];
  if (shape.kind === 'list') return [...shape.leading, shape.rest];
  if (shape.kind === 'map') return [shape.key, shape.value];
  return shape.kind === 'set' ? [shape.item] : [];
}

/** The most lazy shapes that one walk follows. A getter may make a new schema each time, so a walk might never end. */
const MOST_LAZY = 200;

/**
 * Lists a shape and all its nested shapes. Use `skip` while modules are loading, because a lazy schema may refer to a
 * schema that does not exist yet.
 */
export function shapesIn(root: Shape, lazy: 'follow' | 'skip' = 'follow'): Shape[] {
  const found = new Set([root]);
  let followed = lazy === 'follow' ? 0 : MOST_LAZY;
  for (const shape of found) {
    for (const part of partsOf(shape)) if (part) found.add(part);
    if (shape.kind === 'lazy' && followed++ < MOST_LAZY) found.add(sampleOf(shape));
  }
  return [...found];
}

function sampleOf({ resolve }: ShapeOf<'lazy'>): Shape {
  try {
    return resolve(undefined);
  } catch {
    // The getter reads its input, so the shape is unknown without a value.
    return ANY;
  }
}
