// Reads a Zod schema through `_zod.def`, which Zod documents for the authors of libraries.
import { accepts, isAsynchronous, takes } from './asynchronous.ts';
import type { Schema } from './issues.ts';
import {
  ANY,
  instancesOf,
  makeShape,
  optional,
  type Rule,
  type Shape,
  type Structure,
  shapesIn,
  type Traits,
} from './shape.ts';

interface CheckDefinition {
  readonly check?: string;
  readonly format?: string;
  readonly mime?: readonly string[];
  readonly minimum?: number;
  readonly maximum?: number;
  readonly when?: (payload: object) => boolean;
}

/** Each type of schema has only some of these members. */
interface Definition extends CheckDefinition, Readonly<Record<Part, ZodNode>> {
  readonly type: string;
  readonly checks?: readonly { readonly _zod: { readonly def: CheckDefinition; check(payload: object): unknown } }[];
  readonly coerce?: boolean;
  readonly mode?: string;
  readonly shape: Readonly<Record<string, ZodNode>>;
  readonly catchall?: ZodNode;
  readonly items: readonly ZodNode[];
  readonly rest?: ZodNode | null;
  readonly options: readonly ZodNode[];
  readonly reverseTransform?: unknown;
}

type Part = 'element' | 'innerType' | 'keyType' | 'valueType' | 'left' | 'right' | 'in' | 'out';

export interface ZodNode extends Schema {
  readonly _zod: {
    readonly def: Definition;
    readonly bag: { readonly Class?: { readonly prototype: unknown } };
    readonly values?: ReadonlySet<unknown>;
    readonly innerType: ZodNode;
  };
  clone(def: Definition): ZodNode;
}

export const isZod = (schema: Schema): schema is ZodNode => '_zod' in schema;

/** The structure of a `z.custom` or `z.instanceof` schema. */
export function customStructure(node: ZodNode): Structure {
  const { Class } = node._zod.bag;
  return instancesOf(Class ?? (takes(node, new File(['x'], 'x')) && !takes(node, {}) ? File : undefined));
}

const checksOf = (def: Definition): CheckDefinition[] => [def, ...(def.checks ?? []).map((check) => check._zod.def)];

function objectStructure({ shape, catchall }: Definition): Structure {
  const isStrict = catchall?._zod.def.type === 'never';
  const fields = Object.entries(shape).map(([key, field]) => ({ key, shape: zodShape(field) }));
  const rest = catchall && !isStrict ? { key: undefined, value: zodShape(catchall) } : undefined;
  return { kind: 'object', fields, rest, isStrict };
}

function structureOf(node: ZodNode): Structure {
  const { def } = node._zod;
  switch (def.type) {
    case 'string':
    case 'number':
    case 'boolean':
    case 'bigint':
    case 'date':
      return { kind: def.type };
    case 'template_literal':
      return { kind: 'string' };
    case 'any':
    case 'unknown':
    case 'transform':
      return { kind: 'any' };
    case 'void':
      return { kind: 'choice', values: [undefined] };
    case 'undefined':
    case 'null':
    case 'never':
    case 'literal':
    case 'enum':
      return { kind: 'choice', values: [...(node._zod.values ?? [])] };
    case 'file':
      return { kind: 'file', mediaTypes: checksOf(def).findLast(({ mime }) => mime)?.mime ?? [] };
    case 'optional':
    case 'default':
    case 'prefault':
    case 'nullable': {
      const inner = zodShape(def.innerType);
      const values = [def.type === 'nullable' ? null : undefined, ...(inner.kind === 'maybe' ? inner.values : [])];
      return { kind: 'maybe', values, inner };
    }
    case 'nonoptional':
      return { kind: 'without', values: [undefined], inner: zodShape(def.innerType) };
    case 'object':
      return objectStructure(def);
    case 'record': {
      const [key, value] = [zodShape(def.keyType), zodShape(def.valueType)];
      // A loose record keeps a key that its schema refuses, with any value.
      const rest =
        def.mode === 'loose'
          ? { key: undefined, value: makeShape({ kind: 'union', parts: [value, ANY] }) }
          : { key, value };
      return { kind: 'object', fields: [], rest, isStrict: false };
    }
    case 'array':
      return { kind: 'list', leading: [], rest: zodShape(def.element) };
    case 'tuple':
      return { kind: 'list', leading: def.items.map(zodShape), rest: def.rest ? zodShape(def.rest) : undefined };
    case 'set':
      return { kind: 'set', item: zodShape(def.valueType) };
    case 'map':
      return { kind: 'map', key: zodShape(def.keyType), value: zodShape(def.valueType) };
    case 'union':
      return { kind: 'union', parts: def.options.map(zodShape) };
    case 'intersection':
      return { kind: 'intersection', parts: [zodShape(def.left), zodShape(def.right)] };
    case 'lazy':
      return { kind: 'lazy', resolve: () => zodShape(node._zod.innerType) };
    default:
      return def.type === 'custom' ? customStructure(node) : { kind: 'custom' };
  }
}

/** The value that is sent is a pipe's input, so the pipe's first step gives the structure. */
function piped({ in: first, out, reverseTransform }: Definition): Shape {
  const [before, after] = [zodShape(first), zodShape(out)];
  if (reverseTransform) return { ...before, transformation: 'codec' };
  if (first._zod.def.type === 'transform')
    return makeShape(
      { kind: 'preprocessed', next: after },
      { isOptional: after.isOptional, transformation: 'one-way' },
    );
  if (before.kind === 'any' && !before.hasOwnChecks) return after;
  const transforms = shapesIn(after, 'skip').some((each) => each.coerces || each.transformation);
  return transforms ? { ...before, transformation: 'one-way' } : before;
}

const PLAIN_TYPES = /^(string|number|boolean|date|any|unknown|null|literal|enum|array|object|optional|nullable)$/;
const WITHOUT_JSON: Readonly<Record<string, string>> = {
  symbol: 'symbol',
  function: 'Function',
  promise: 'Promise',
  nan: 'NaN',
};

function lengthRuleOf({ check, minimum = 0, maximum = 0 }: CheckDefinition): Rule[] {
  if (check === 'min_length') return [{ kind: 'minLength', limit: minimum }];
  return check === 'max_length' ? [{ kind: 'maxLength', limit: maximum }] : [];
}

function bare(node: ZodNode): Shape {
  const { def } = node._zod;
  const structure = structureOf(node);
  const lengths = def.type === 'array' ? checksOf(def).flatMap(lengthRuleOf) : [];
  const hasOwnChecks =
    checksOf(def).length > 1 + lengths.length ||
    'check' in def ||
    /^(custom|file)$/.test(structure.kind) ||
    def.type === 'template_literal';
  const isLoose = structure.kind === 'object' && structure.rest !== undefined;
  const traits: Partial<Traits> = {
    hasOwnChecks,
    isPlain: PLAIN_TYPES.test(def.type) && !hasOwnChecks && !isLoose && !def.coerce,
    isOptional: structure.kind === 'maybe' && structure.values.includes(undefined),
    coerces: def.coerce === true,
    transformation: /^(transform|success)$/.test(def.type) ? 'one-way' : undefined,
    rules:
      def.type === 'number' && checksOf(def).some(({ format }) => format?.includes('int'))
        ? [{ kind: 'integer' }]
        : lengths,
    ...(WITHOUT_JSON[def.type] && { expects: WITHOUT_JSON[def.type] }),
  };
  const shape = makeShape(structure, traits);
  const hasUndefined = (part: Shape): boolean => 'values' in part && part.values.includes(undefined);
  return structure.kind === 'union' && structure.parts.some(hasUndefined)
    ? { ...optional(shape), hasOwnChecks: true }
    : shape;
}

/** An asynchronous check cannot be waited for here, but Zod's own checks beside it can still refuse a value. */
function acceptsAtOnce(node: ZodNode, shape: Shape): Shape['accepts'] {
  const { def } = node._zod;
  let builtIn: ZodNode | undefined;
  return (value) => {
    if (!isAsynchronous(node)) return accepts(node, value);
    if (shape.kind === 'maybe') return shape.values.includes(value) || shape.inner.accepts(value);
    builtIn ??= node.clone({ ...def, checks: def.checks?.filter(({ _zod }) => _zod.def.check !== 'custom') ?? [] });
    return accepts(builtIn, value);
  };
}

function read(node: ZodNode): Shape {
  const { def } = node._zod;
  const wrapped =
    def.type === 'pipe' ? piped(def) : /^(catch|readonly)$/.test(def.type) ? zodShape(def.innerType) : undefined;
  const shape = wrapped
    ? { ...wrapped, isPlain: false, hasOwnChecks: true, hasFallback: wrapped.hasFallback || def.type === 'catch' }
    : bare(node);
  return { ...shape, schema: node, accepts: acceptsAtOnce(node, shape) };
}

const shapes = new WeakMap<Schema, Shape>();

export function zodShape(node: ZodNode): Shape {
  const known = shapes.get(node);
  if (known) return known;
  // An object schema can contain itself through a getter. The inner use gets this lazy shape, which ends the recursion.
  const later = makeShape(
    { kind: 'lazy', resolve: () => zodShape(node) },
    { schema: node, accepts: (value) => accepts(node, value) },
  );
  if (node._zod.def.type === 'object') shapes.set(node, later);
  try {
    const shape = read(node);
    shapes.set(node, shape);
    return shape;
  } catch (error) {
    shapes.delete(node);
    // A getter may also name a schema whose module has not been run yet.
    if (error instanceof ReferenceError) return later;
    throw error;
  }
}
