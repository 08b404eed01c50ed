import type { Schema } from './issues.ts';
import { isLarge } from './size.ts';
import { isHarmless, type ValibotNode, valibotShape } from './valibot-shape.ts';

type Node = Pick<ValibotNode, 'kind' | 'type'> & Readonly<Record<string, unknown>>;

const NESTED = ['wrapped', 'item', 'rest', 'key', 'value'];
const NESTED_LISTS = ['items', 'options'];
/** If a trimmed text passes one of these checks, the untrimmed text passes it too. */
const SURVIVES_TRIM = ['non_empty', 'min_length', 'includes'];
/** The matching JSON Schema formats require seconds and a time zone, which these valibot checks refuse. */
const NARROWER_FORMATS = ['iso_date_time', 'iso_time'];

const isNode = (value: unknown): value is Node => (value as Node | undefined)?.kind === 'schema';

/** Whether a RegExp means the same as a JSON Schema `pattern`, which has no flags and is read in Unicode mode. */
export function isPortable({ source, flags }: RegExp): boolean {
  try {
    return !/[imsv]/.test(flags) && new RegExp(source, 'u').unicode;
  } catch {
    return false;
  }
}

function describableChecks(pipe: readonly Node[]): Node[] {
  const changes: string[] = [];
  return pipe.flatMap((item, index) => {
    const { kind, type, requirement } = item;
    if (kind === 'schema') return index === 0 || changes.length === 0 ? item : [];
    if (kind === 'transformation' && !isHarmless(item)) changes.push(type);
    if (kind !== 'validation') return item;
    if (requirement instanceof Date) return [];
    // A check after a transformation tests the changed value, so it does not describe the input.
    if (!changes.every((change) => change.startsWith('trim') && SURVIVES_TRIM.includes(type))) return [];
    if (!(requirement instanceof RegExp) || /^(email|rfc_email|uuid|ipv[46]|iso_date|iso_timestamp|base64)$/.test(type))
      return item;
    if (!isPortable(requirement)) return [];
    return NARROWER_FORMATS.includes(type) ? { ...item, type: 'regex' } : item;
  });
}

/** Whether a value may fit two options of a variant. The converter writes `oneOf`, which would refuse that value. */
function overlaps({ key, options }: Node): boolean {
  const marks = (options as { entries?: Record<string, Node> }[]).map(
    ({ entries }) => entries?.[key as string]?.literal,
  );
  return marks.includes(undefined) || new Set(marks).size < marks.length;
}

/**
 * A placeholder for a named schema. It stays optional if the schema is, so that its field is not listed as required.
 */
function referenceTo(name: string, { type, fallback }: Node): Node {
  const reference = { kind: 'schema', type: 'any', componentName: name };
  const isOptional = /^(exact_)?optional$|^nullish$/.test(type) || fallback !== undefined;
  return isOptional ? { kind: 'schema', type: 'optional', wrapped: reference } : reference;
}

const targetOf = ({ getter }: Node): unknown =>
  typeof getter === 'function' && getter.length === 0 ? getter() : undefined;

/** A Set is sent as a list, and a Map as an object. `sentAs` marks dates, big integers and files for the converter. */
function sentFormOf(schema: Node, { value }: Record<string, unknown>): object | undefined {
  const { kind } = valibotShape(schema as unknown as Schema);
  if (kind === 'set') return { type: 'array', item: value };
  if (kind === 'map') return { type: 'record', key: { kind: 'schema', type: 'string' } };
  return kind === 'date' || kind === 'bigint' || kind === 'file' ? { sentAs: kind } : undefined;
}

const flatten = (item: Node): Node[] => (Array.isArray(item.pipe) ? item.pipe.flatMap(flatten) : [item]);

/**
 * Copies a valibot schema for the JSON Schema converter. The copy omits each check that would make the document refuse
 * input that the server accepts. Nested schemas in `names` become references, and so do the objects, unions and tuples
 * of a large schema.
 */
export function acceptedInput(root: object, names: ReadonlyMap<unknown, string>): object {
  const copies = new Map<unknown, Node>();
  const sharesParts = isLarge(valibotShape(root as Schema));

  function inner(value: unknown): unknown {
    if (!isNode(value)) return value;
    const name = names.get(value);
    if (name !== undefined) return referenceTo(name, value);
    const copy = copyOf(value);
    // The converter writes the target of a lazy schema once, and refers to it.
    const isShared = sharesParts && (copy.entries || copy.options || copy.items);
    return isShared ? { kind: 'schema', type: 'lazy', getter: () => copy } : copy;
  }

  /** A named schema stays a reference if the pipe adds only metadata. If the pipe adds checks, it is inlined. */
  function stepsOf(pipe: readonly Node[]): unknown[] {
    if (names.has(pipe[0]) && pipe.slice(1).every(({ kind }) => kind === 'metadata')) return pipe.map(inner);
    return describableChecks(pipe.flatMap(flatten)).map((step) => (isNode(step) ? copyOf(step) : step));
  }

  function copyOf(schema: Node): Node {
    const known = copies.get(schema);
    if (known) return known;
    if (schema.type === 'lazy' && !schema.pipe && names.has(targetOf(schema))) return inner(targetOf(schema)) as Node;
    const { fallback, ...copy }: Record<string, unknown> = schema;
    const { pipe, entries, getter } = schema;
    for (const part of NESTED) if (part in copy) copy[part] = inner(copy[part]);
    for (const part of NESTED_LISTS) if (Array.isArray(copy[part])) copy[part] = copy[part].map(inner);
    if (Array.isArray(pipe)) copy.pipe = stepsOf(pipe);
    if (entries)
      copy.entries = Object.fromEntries(Object.entries(entries).map(([name, entry]) => [name, inner(entry)]));
    if (!pipe) Object.assign(copy, sentFormOf(schema, copy));
    if (schema.type === 'variant' && overlaps(schema)) copy.type = 'union';
    // A getter with a parameter chooses its schema by the input, so no single JSON Schema describes it.
    if (typeof getter === 'function' && getter.length > 0) copy.type = 'any';
    else if (typeof getter === 'function') copy.getter = getterOf(getter as () => unknown);
    // A schema with a fallback accepts any value, and also a missing value.
    const anything = { kind: 'schema', type: 'union', options: [copy, { kind: 'schema', type: 'any' }] };
    const result = (fallback === undefined ? copy : { kind: 'schema', type: 'optional', wrapped: anything }) as Node;
    copies.set(schema, result);
    return result;
  }

  // The converter detects recursion by a getter's identity, so each getter is copied only once.
  const getters = new Map<unknown, () => Node>();
  function getterOf(getter: () => unknown): () => Node {
    if (!getters.has(getter)) getters.set(getter, () => copyOf(getter() as Node));
    return getters.get(getter) as () => Node;
  }

  return copyOf(root as Node);
}
