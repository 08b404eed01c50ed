// Reads an ArkType schema from its nodes. Each node is a Standard Schema of its own.
import { accepts } from './asynchronous.ts';
import type { Schema } from './issues.ts';
import { ANY, instancesOf, makeShape, optional, type Shape, type Structure } from './shape.ts';

interface Members {
  readonly props: readonly { readonly key: string | symbol; readonly kind: string; readonly value: ArkNode }[];
  readonly index?: readonly { readonly signature: ArkNode; readonly value: ArkNode }[];
  readonly undeclared?: string;
  readonly sequence?: {
    readonly prefix?: readonly ArkNode[];
    readonly defaultables?: readonly (readonly [ArkNode, unknown])[];
    readonly optionals?: readonly ArkNode[];
    readonly variadic?: ArkNode;
    readonly postfix?: readonly ArkNode[];
  };
}

/** Each kind of node has only some of these members. */
export interface ArkNode extends Schema {
  readonly kind: 'union' | 'intersection' | 'morph' | 'alias' | 'unit' | 'domain' | 'proto';
  readonly inner: { readonly structure?: Members; readonly divisor?: unknown };
  readonly branches: readonly ArkNode[];
  readonly basis?: ArkNode | null;
  readonly resolution: ArkNode;
  readonly in: ArkNode;
  readonly out: ArkNode;
  readonly unit: unknown;
  readonly domain: string;
  readonly proto?: { readonly name: string; readonly prototype: unknown };
  extends(other: ArkNode): boolean;
}

export const isArkType = (schema: Schema): schema is ArkNode =>
  schema['~standard'].vendor === 'arktype' && 'branches' in schema;

function anyOf(parts: readonly Shape[]): Shape | undefined {
  if (parts.length <= 1) return parts[0];
  return makeShape({ kind: 'union', parts }, { accepts: (value) => parts.some((part) => part.accepts(value)) });
}

/** A key is required even if its value may be `undefined`. */
const required = (shape: Shape): Shape => (shape.isOptional ? { ...shape, isOptional: false } : shape);

function structureOfMembers({ props, index = [], undeclared, sequence }: Members): Structure {
  if (sequence) {
    const { prefix = [], defaultables = [], optionals = [], variadic, postfix = [] } = sequence;
    const mayBeAbsent = [...defaultables.map(([node]) => node), ...optionals].map((node) => optional(arkShape(node)));
    const rest = variadic && anyOf([variadic, ...postfix].map(arkShape));
    return { kind: 'list', leading: [...prefix.map(arkShape), ...mayBeAbsent], rest };
  }
  const fields = props.flatMap(({ key, kind, value }) =>
    typeof key === 'string'
      ? [{ key, shape: kind === 'optional' ? optional(arkShape(value)) : required(arkShape(value)) }]
      : [],
  );
  const key = anyOf(index.map(({ signature }) => arkShape(signature)));
  const value = anyOf(index.map((each) => arkShape(each.value)));
  const rest = value ? { key, value } : undeclared === 'ignore' ? { key: undefined, value: ANY } : undefined;
  return { kind: 'object', fields, rest, isStrict: undeclared === 'reject' };
}

function structureOf(node: ArkNode): Structure {
  if (node.kind === 'alias') return { kind: 'lazy', resolve: () => arkShape(node.resolution) };
  if (node.kind === 'unit') return { kind: 'choice', values: [node.unit] };
  if (node.inner.structure) return structureOfMembers(node.inner.structure);
  const basis = node.kind === 'intersection' ? node.basis : node;
  if (!basis) return { kind: 'any' };
  if (basis.proto) return basis.proto === Array ? { kind: 'list', leading: [], rest: ANY } : instancesOf(basis.proto);
  const { domain } = basis;
  return domain === 'string' || domain === 'number' || domain === 'bigint' ? { kind: domain } : { kind: 'custom' };
}

/** ArkType has a branch for each literal, and for `null`, `true` and `false` too. */
function unionOf(branches: readonly ArkNode[]): Shape {
  const units = branches.filter(({ kind }) => kind === 'unit').map(({ unit }) => unit);
  const isBoolean = units.includes(true) && units.includes(false);
  const absent = units.filter((unit) => unit === null || unit === undefined);
  const values = units.filter(
    (unit) => unit !== null && unit !== undefined && !(isBoolean && typeof unit === 'boolean'),
  );
  const inner = anyOf([
    ...(isBoolean ? [makeShape({ kind: 'boolean' }, { accepts: (value) => typeof value === 'boolean' })] : []),
    ...(values.length > 0
      ? [makeShape({ kind: 'choice', values }, { accepts: (value) => values.includes(value as never) })]
      : []),
    ...branches.filter(({ kind }) => kind !== 'unit').map(arkShape),
  ]);
  if (inner === undefined) return makeShape({ kind: 'choice', values: absent });
  return absent.length === 0
    ? inner
    : makeShape(
        { kind: 'maybe', values: absent, inner },
        { expects: inner.expects, isOptional: absent.includes(undefined) },
      );
}

const BARE_PARTS = ['domain', 'proto', 'unit', 'structure'];

function read(node: ArkNode): Shape {
  if (node.kind === 'union') return unionOf(node.branches);
  if (node.kind === 'morph') {
    // The output of a morph such as `string.trim` still fits the input type, so it counts as no transformation.
    const isTidying = node.out.extends(node.in) && arkShape(node.in).kind !== 'any';
    return { ...arkShape(node.in), hasOwnChecks: true, transformation: isTidying ? undefined : 'one-way' };
  }
  const structure = structureOf(node);
  const members = node.inner.structure;
  const isListWithKeys = members?.sequence !== undefined && (members.props.length > 0 || members.index !== undefined);
  const name = node.kind === 'proto' ? node.proto?.name : node.domain;
  return makeShape(structure, {
    hasOwnChecks: isListWithKeys || Object.keys(node.inner).some((part) => !BARE_PARTS.includes(part)),
    rules: node.inner.divisor ? [{ kind: 'integer' }] : [],
    ...(structure.kind === 'custom' && name && { expects: name }),
  });
}

const shapes = new WeakMap<Schema, Shape>();

export function arkShape(node: ArkNode): Shape {
  const shape = shapes.get(node) ?? { ...read(node), schema: node, accepts: (value) => accepts(node, value) };
  shapes.set(node, shape);
  return shape;
}
