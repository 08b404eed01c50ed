import { accepts } from './asynchronous.ts';
import type { Schema } from './issues.ts';
import { ANY, instancesOf, makeShape, type Rule, type Shape, type Structure } from './shape.ts';

/** The members of a valibot schema or action that Sluice reads. */
export interface ValibotNode extends Schema {
  readonly kind: string;
  readonly type: string;
  readonly expects: string;
  readonly async: boolean;
  readonly pipe?: readonly ValibotNode[];
  readonly entries?: Readonly<Record<string, ValibotNode>>;
  readonly items?: readonly ValibotNode[];
  readonly wrapped?: ValibotNode;
  readonly rest?: ValibotNode;
  readonly options: readonly ValibotNode[];
  readonly getter: (input: unknown) => ValibotNode;
  readonly item: ValibotNode;
  readonly key: ValibotNode;
  readonly value: ValibotNode;
  readonly literal?: unknown;
  readonly class?: { readonly prototype: unknown };
  readonly default?: unknown;
  readonly fallback?: unknown;
  readonly requirement?: unknown;
  '~run'(dataset: Dataset, config: object): Dataset;
}

interface Dataset {
  readonly typed?: boolean | undefined;
  readonly value: unknown;
  readonly issues?: unknown;
}

export const isValibot = (schema: Schema | undefined): schema is ValibotNode =>
  schema?.['~standard']?.vendor === 'valibot';

/** Transformations that leave the value as it is. */
export const isHarmless = ({ type }: Pick<ValibotNode, 'type'>): boolean => /^(brand|flavor|readonly)$/.test(type);

/** Transformations that keep a value's type, and that change nothing when they are applied again. */
const isTidying = ({ type }: ValibotNode): boolean =>
  /^(trim.*|normalize|to_(lower|upper)_case|to_m(in|ax)_value)$/.test(type);

function rulesOf({ type, requirement }: ValibotNode, { kind }: Shape): Rule[] | undefined {
  const limit = requirement as number;
  if (kind === 'number' && type === 'integer') return [{ kind: 'integer' }];
  if (kind === 'number' && /^(min|max)_value$/.test(type) && Number.isFinite(limit))
    return [{ kind: type === 'min_value' ? 'min' : 'max', limit }];
  if (kind !== 'string' && kind !== 'list') return undefined;
  if (type === 'non_empty') return [{ kind: 'minLength', limit: 1 }];
  if (/^(min|max)_length$/.test(type) && Number.isFinite(limit))
    return [{ kind: type === 'min_length' ? 'minLength' : 'maxLength', limit }];
  const isPattern = /^(regex|email|uuid|ulid|slug|digits)$/.test(type) && requirement instanceof RegExp;
  return isPattern && !/[gy]/.test(requirement.flags) ? [{ kind: 'pattern', pattern: requirement }] : undefined;
}

const flatten = (node: ValibotNode): ValibotNode[] => node.pipe?.flatMap(flatten) ?? [node];

function passesUntilAsync(steps: readonly ValibotNode[], value: unknown): boolean {
  let dataset: Dataset = { value };
  for (const step of steps) {
    if (step.async || dataset.issues) break;
    dataset = step['~run'](dataset, {});
  }
  return !dataset.issues;
}

/** Reads a pipe. The value that is sent is the pipe's input, so steps after a transformation do not describe it. */
function piped(node: ValibotNode): Shape {
  const steps = flatten(node).filter((step) => step.kind !== 'metadata' && !isHarmless(step));
  const change = steps.findIndex(({ kind }) => kind === 'transformation');
  const early = steps.slice(0, change < 0 ? undefined : change);
  const parts = early.filter(({ kind }) => kind === 'schema').map(valibotShape);
  const first = parts[0] as Shape;
  const found = early.slice(1).map((step) => (parts.length === 1 ? rulesOf(step, first) : undefined));
  const isWhole = change < 0 && !found.includes(undefined);
  const types = early.findLast(({ type }) => type === 'mime_type')?.requirement as string[] | undefined;
  const { expects, isOptional } = first;
  return {
    ...(parts.length === 1 ? first : makeShape({ kind: 'sequence', parts }, { expects, isOptional })),
    ...(first.kind === 'file' && types && { mediaTypes: types }),
    schema: node,
    transformation: steps.some((step) => step.kind === 'transformation' && !isTidying(step)) ? 'one-way' : undefined,
    rules: found.flatMap((rules) => rules ?? []),
    hasOwnChecks: first.hasOwnChecks || !isWhole,
    isPlain: isWhole && first.isPlain,
    accepts: (value) => (node.async ? first.accepts(value) && passesUntilAsync(steps, value) : accepts(node, value)),
  };
}

function structureOf(node: ValibotNode): Structure {
  const { type, wrapped, entries, items } = node;
  if (wrapped) {
    const values = type.endsWith('nullish') ? [null, undefined] : [type.endsWith('nullable') ? null : undefined];
    return { kind: type.startsWith('non_') ? 'without' : 'maybe', values, inner: valibotShape(wrapped) };
  }
  const rest = node.rest ? valibotShape(node.rest) : type.startsWith('loose_') ? ANY : undefined;
  if (items) return { kind: 'list', leading: items.map(valibotShape), rest };
  if (entries) {
    const fields = Object.entries(entries).map(([key, entry]) => ({ key, shape: valibotShape(entry) }));
    return {
      kind: 'object',
      fields,
      rest: rest && { key: undefined, value: rest },
      isStrict: type === 'strict_object',
    };
  }
  switch (type) {
    case 'string':
    case 'number':
    case 'boolean':
    case 'bigint':
    case 'date':
      return { kind: type };
    case 'any':
    case 'unknown':
      return { kind: 'any' };
    case 'null':
      return { kind: 'choice', values: [null] };
    case 'undefined':
    case 'void':
      return { kind: 'choice', values: [undefined] };
    case 'literal':
      return { kind: 'choice', values: [node.literal] };
    case 'picklist':
    case 'enum':
      return { kind: 'choice', values: node.options };
    case 'file':
    case 'blob':
      return { kind: 'file', mediaTypes: [] };
    case 'instance':
      return instancesOf(node.class);
    case 'array':
      return { kind: 'list', leading: [], rest: valibotShape(node.item) };
    case 'record':
      return {
        kind: 'object',
        fields: [],
        rest: { key: valibotShape(node.key), value: valibotShape(node.value) },
        isStrict: false,
      };
    case 'map':
      return { kind: 'map', key: valibotShape(node.key), value: valibotShape(node.value) };
    case 'set':
      return { kind: 'set', item: valibotShape(node.value) };
    case 'union':
    case 'variant':
    case 'intersect':
      return { kind: type === 'intersect' ? 'intersection' : 'union', parts: node.options.map(valibotShape) };
    case 'lazy':
      return { kind: 'lazy', resolve: resolverOf(node), dependsOnValue: true };
    default:
      return { kind: 'custom' };
  }
}

/** A getter with a parameter is called for each value. An asynchronous getter results in an unreadable shape. */
function resolverOf({ getter }: ValibotNode): (value: unknown) => Shape {
  let shape: Shape | undefined;
  return (value) => {
    if (shape === undefined || getter.length > 0) shape = valibotShape(getter(value));
    return shape;
  };
}

const PLAIN_TYPES =
  /^(string|number|boolean|date|any|unknown|null|literal|picklist|enum|array|object|strict_object|optional|nullable|nullish)$/;

const mayAccept = (structure: Structure, value: unknown): boolean =>
  structure.kind !== 'maybe' || structure.values.includes(value) || structure.inner.accepts(value);

function bare(node: ValibotNode): Shape {
  const structure = structureOf(node);
  return makeShape(structure, {
    schema: node,
    expects: node.expects,
    hasOwnChecks: structure.kind === 'custom' || structure.kind === 'file',
    isPlain: PLAIN_TYPES.test(node.type) && node.default === undefined,
    isOptional: /^(exact_optional|optional|nullish)$/.test(node.type),
    accepts: (value) => (node.async ? mayAccept(structure, value) : accepts(node, value)),
  });
}

/**
 * A schema with a fallback accepts everything. So a value counts as fitting only if the schema returns it unchanged.
 */
function withFallback(node: ValibotNode, shape: Shape): Shape {
  const isKept = (value: unknown): boolean =>
    node.async ? Object(value) !== value : (node['~standard'].validate(value) as { value?: unknown }).value === value;
  const isOpaque = shape.kind === 'custom' || shape.kind === 'file';
  return {
    ...shape,
    hasFallback: true,
    isPlain: false,
    hasOwnChecks: true,
    rules: [],
    ...(isOpaque && { accepts: isKept }),
  };
}

const UNREADABLE = makeShape({ kind: 'unreadable' });
const shapes = new WeakMap<Schema, Shape>();

export function valibotShape(schema: Schema): Shape {
  if (!isValibot(schema)) return UNREADABLE;
  const known = shapes.get(schema);
  if (known) return known;
  const read = schema.pipe ? piped(schema) : bare(schema);
  const shape = 'fallback' in schema ? withFallback(schema, read) : schema.async ? { ...read, isPlain: false } : read;
  shapes.set(schema, shape);
  return shape;
}
