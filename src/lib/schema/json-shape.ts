// Reads the schema of any other library, through its Standard JSON Schema.
import { accepts, takes } from './asynchronous.ts';
import type { Schema } from './issues.ts';
import { ANY, follows, isOfKind, makeShape, optional, type Rule, type Shape, type Structure } from './shape.ts';
import { type JsonSchema, standardJsonOf } from './standard-json.ts';

interface Node {
  readonly $ref?: string;
  readonly type?: string | readonly string[];
  readonly const?: unknown;
  readonly enum?: readonly unknown[];
  readonly anyOf?: readonly Node[];
  readonly oneOf?: readonly Node[];
  readonly allOf?: readonly Node[];
  readonly properties?: Readonly<Record<string, Node>>;
  readonly required?: readonly string[];
  readonly additionalProperties?: Node | boolean;
  readonly patternProperties?: Readonly<Record<string, Node>>;
  readonly propertyNames?: Node;
  readonly prefixItems?: readonly Node[];
  readonly items?: Node | boolean;
  readonly format?: string;
  readonly pattern?: string;
  readonly contentMediaType?: string;
  readonly minLength?: number;
  readonly minItems?: number;
  readonly minimum?: number;
  readonly maximum?: number;
}

function patternRule(source: string | undefined): Rule | undefined {
  try {
    return source === undefined ? undefined : { kind: 'pattern', pattern: new RegExp(source) };
  } catch {
    return undefined;
  }
}

/**
 * Rules that only help to choose among a union's options. They must not validate, because patterns lose their flags.
 */
function hintsOf(node: Node): Rule[] {
  const limits = {
    minLength: node.minLength ?? node.minItems ?? (node.format && node.type === 'string' ? 1 : undefined),
    min: node.minimum,
    max: node.maximum,
  };
  const rules = Object.entries(limits).map(([kind, limit]) =>
    limit === undefined ? undefined : ({ kind, limit } as Rule),
  );
  return [...rules, patternRule(node.pattern)].filter((rule) => rule !== undefined);
}

function mayFit(structure: Structure, value: unknown): boolean {
  if (structure.kind === 'union') return structure.parts.some((part) => part.accepts(value));
  if (structure.kind === 'lazy' || structure.kind === 'intersection') return value !== '';
  return structure.kind === 'any' || isOfKind(structure, value);
}

function matchingAny(patterns: readonly string[]): Shape {
  const rules = patterns.flatMap((source) => patternRule(source) ?? []);
  return makeShape(
    { kind: 'string' },
    { hasOwnChecks: true, accepts: (key) => rules.some((rule) => follows(key, rule)) },
  );
}

/** Reads one JSON Schema, with the parts that it refers to. */
class Reader {
  private readonly shapes = new Map<unknown, Shape>();
  private readonly open = new Set<Node>();

  constructor(
    private readonly root: JsonSchema,
    /** Effect's JSON Schema allows additional properties on every object, but Effect drops unknown keys. */
    private readonly dropsUnknownKeys: boolean,
  ) {}

  read = (given: Node | boolean | undefined): Shape => {
    if (typeof given !== 'object') return ANY;
    const known = this.shapes.get(given);
    if (known) return known;
    // Only a recursive reference becomes a lazy shape. Any other reference is resolved at once.
    const target = given.$ref === undefined ? undefined : this.target(given.$ref);
    if (target && !this.open.has(target)) return this.read(target);
    this.open.add(given);
    const structure = this.structureOf(given);
    this.open.delete(given);
    const rules: Rule[] = given.type === 'integer' ? [{ kind: 'integer' }] : [];
    const hints = 'parts' in structure || structure.kind === 'choice' ? [] : [...rules, ...hintsOf(given)];
    const shape = makeShape(structure, {
      rules,
      hasOwnChecks: true,
      accepts: (value) => mayFit(structure, value) && hints.every((rule) => follows(value, rule)),
    });
    this.shapes.set(given, shape);
    return shape;
  };

  readRoot(): Shape {
    return this.read(this.root);
  }

  private target(reference: string): Node {
    const steps = reference
      .split('/')
      .slice(1)
      .map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
    const child = (node: unknown, step: string): unknown =>
      Reflect.get(Object(node), step) ?? Reflect.get(Object(node), decodeURIComponent(step));
    const found = reference.startsWith('#') ? steps.reduce(child, this.root) : undefined;
    if (found === undefined) throw new Error(`it refers to ${reference}, which it does not hold`);
    return found as Node;
  }

  private structureOf(node: Node): Structure {
    const { $ref, type, allOf, anyOf = node.oneOf } = node;
    if (node.format === 'binary') return { kind: 'file', mediaTypes: [node.contentMediaType ?? []].flat() };
    if ($ref !== undefined) {
      const target = this.target($ref);
      return { kind: 'lazy', resolve: () => this.read(target) };
    }
    if ('const' in node || node.enum) return { kind: 'choice', values: node.enum ?? [node.const] };
    if (Array.isArray(type)) return { kind: 'union', parts: type.map((each) => this.read({ ...node, type: each })) };
    if (type === undefined || (type === 'object' && !node.properties && (anyOf || allOf))) {
      if (anyOf) return { kind: 'union', parts: anyOf.map(this.read) };
      return allOf ? { kind: 'intersection', parts: allOf.map(this.read) } : { kind: 'any' };
    }
    if (type === 'object') return this.object(node);
    if (type === 'null') return { kind: 'choice', values: [null] };
    if (type !== 'array') return { kind: type === 'integer' ? 'number' : (type as 'string') };
    const leading = (node.prefixItems ?? []).map(this.read);
    const given = leading.map((item, index) => (index < (node.minItems ?? 0) ? item : optional(item)));
    return { kind: 'list', leading: given, rest: node.items === false ? undefined : this.read(node.items) };
  }

  private object({
    properties,
    required = [],
    additionalProperties: other,
    patternProperties,
    propertyNames,
  }: Node): Structure {
    const fields = Object.entries(properties ?? {}).map(([key, node]) => {
      const shape = this.read(node);
      return { key, shape: required.includes(key) ? shape : optional(shape) };
    });
    const patterned = patternProperties && { anyOf: Object.values(patternProperties) };
    const named = other === true && this.dropsUnknownKeys && properties ? undefined : other;
    const kept = named || patterned || (properties === undefined && other === undefined);
    const key =
      !named && patternProperties
        ? matchingAny(Object.keys(patternProperties))
        : propertyNames && this.read(propertyNames);
    const rest = kept ? { key, value: this.read(kept) } : undefined;
    return { kind: 'object', fields, rest, isStrict: other === false };
  }
}

/** Reads a shape from Standard JSON Schema. The library can validate only the whole schema, and not its parts. */
export function jsonShape(schema: Schema): Shape {
  const read = new Reader(standardJsonOf(schema, new Map()), schema['~standard'].vendor === 'effect').readRoot();
  const isOptional = read.kind !== 'any' && read.kind !== 'choice' && takes(schema, undefined);
  return {
    ...(isOptional ? optional(read) : read),
    schema,
    hasOwnChecks: true,
    accepts: (value) => accepts(schema, value),
  };
}
