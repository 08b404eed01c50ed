// Converts parsed JSON to the dates, big integers, sets and maps that a shape expects. A value that cannot be converted
// is left for the schema to refuse.
import { dateFrom } from './dates.ts';
import { alternativesOf, isInteger, isRecord, type Shape, type ShapeOf, shapesIn } from './shape.ts';

type Revival = (json: unknown) => unknown;

export const bigintFrom = (text: string): bigint | string =>
  /^[+-]?\d{1,400}$/.test(text.trim()) ? BigInt(text) : text;

/** Parses the usual words for yes and no. `Boolean` would return true for `"false"`. */
export function booleanFrom(text: string): boolean | undefined {
  if (/^(true|1|yes|y|on)$/i.test(text.trim())) return true;
  return /^(false|0|no|n|off|)$/i.test(text.trim()) ? false : undefined;
}

/** Whether a parsed number is in the range where parsing cannot have rounded an integer or overflowed. */
export const isExact = (value: number, shape: Shape): boolean =>
  isInteger(shape) ? Math.abs(value) <= Number.MAX_SAFE_INTEGER : Number.isFinite(value);

const isBigChoice = (shape: Shape): boolean =>
  shape.kind === 'choice' && shape.values.some((each) => typeof each === 'bigint');
export const holdsBigint = (root: Shape): boolean =>
  shapesIn(root).some((shape) => shape.kind === 'bigint' || isBigChoice(shape));

const isNotJson = (shape: Shape): boolean => /^(date|bigint|set|map)$/.test(shape.kind) || isBigChoice(shape);

const reviveBigint: Revival = (json) =>
  typeof json === 'string'
    ? bigintFrom(json)
    : typeof json !== 'number'
      ? json
      : Number.isSafeInteger(json)
        ? BigInt(json)
        : Number.NaN;

/** The distance for a member of the wrong type. It outweighs any likely number of members that only fail a check. */
const WRONG_TYPE = 1000;

const isTag = (shape: Shape): boolean => shape.kind === 'choice' && shape.values.length === 1;

/**
 * How far a value is from a shape: 0 if it seems to fit, and Infinity if it has another type or tag. At most `turns`
 * lazy shapes are followed, because a full check at each level of a recursion would take exponential time.
 */
function distance(shape: Shape, json: unknown, turns: number): number {
  const ofMember = (member: Shape, value: unknown): number => Math.min(distance(member, value, turns), WRONG_TYPE);
  if ('values' in shape && shape.values.includes(json)) return shape.kind === 'without' ? Infinity : 0;
  if (shape.hasFallback) return 0;
  if (shape.kind === 'lazy') return turns === 0 ? 0 : distance(shape.resolve(json), json, turns - 1);
  if ('inner' in shape) return distance(shape.inner, json, turns);
  if ('parts' in shape)
    return Math[shape.kind === 'union' ? 'min' : 'max'](...shape.parts.map((part) => distance(part, json, turns)));
  if (shape.kind === 'list' || shape.kind === 'set') {
    if (!Array.isArray(json) && !(json instanceof Set)) return Infinity;
    const [[first], item] = [json, shape.kind === 'set' ? shape.item : (shape.leading[0] ?? shape.rest)];
    return item && first !== undefined ? ofMember(item, first) : 0;
  }
  if (shape.kind === 'map') return isRecord(json) ? 0 : Infinity;
  if (shape.kind === 'object') {
    if (
      !isRecord(json) ||
      shape.fields.some((field) => isTag(field.shape) && distance(field.shape, json[field.key], 0) > 0)
    )
      return Infinity;
    return shape.fields.reduce((sum, field) => sum + ofMember(field.shape, json[field.key]), 0);
  }
  const value = apply(revivalOf(shape), json);
  if (shape.accepts(value)) return 0;
  return (value instanceof Date ? 'date' : typeof value) === shape.kind ? 1 : Infinity;
}

type Candidate = readonly [option: Shape, value: unknown];

/** Finds the option of a union that a value is most likely meant for, even if the value fails a check. */
export function closestOf(candidates: readonly Candidate[]): Candidate | undefined {
  let closest: Candidate | undefined;
  let least = Infinity;
  for (const candidate of candidates) {
    const found = distance(...candidate, 2);
    if (found === 0) return candidate;
    if (found < least) [closest, least] = [candidate, found];
  }
  return closest;
}

function reviveObject({ fields, rest }: ShapeOf<'object'>): Revival {
  const known = new Map(fields.map(({ key, shape }) => [key, revivalOf(shape)]));
  const other = rest && revivalOf(rest.value);
  const revived = [...known].filter(([, revive]) => revive);
  return (json) => {
    if (!isRecord(json)) return json;
    let copy = json;
    const members = other
      ? Object.keys(json).map((key) => [key, known.has(key) ? known.get(key) : other] as const)
      : revived;
    for (const [key, revive] of members) {
      const given = json[key];
      const member = revive && Object.hasOwn(json, key) ? revive(given) : given;
      if (Object.is(member, given)) continue;
      // A copy has `__proto__` as its own key if the JSON had, so the assignment cannot set a prototype.
      if (copy === json) copy = { ...json };
      copy[key] = member;
    }
    return copy;
  };
}

function reviveMap({ key, value }: ShapeOf<'map'>): Revival {
  const [reviveKey, reviveValue] = [revivalOf(key), revivalOf(value)];
  const isNumbered = alternativesOf(key).some(
    (each) => each.kind === 'number' || (each.kind === 'choice' && typeof each.values[0] === 'number'),
  );
  const keyOf = (text: string): unknown => (isNumbered && String(Number(text)) === text ? Number(text) : text);
  return (json) =>
    isRecord(json)
      ? new Map(
          Object.entries(json).map(([name, member]) => [apply(reviveKey, keyOf(name)), apply(reviveValue, member)]),
        )
      : json;
}

const apply = (revive: Revival | undefined, json: unknown): unknown => (revive ? revive(json) : json);

function plan(shape: Shape): Revival | undefined {
  const inner = (part: Shape | undefined): Revival | undefined => part && revivalOf(part);
  if (shape.kind === 'lazy') return (json) => apply(inner(shape.resolve(json)), json);
  if (
    !shapesIn(shape, 'skip').some(
      (each) =>
        isNotJson(each) || each.kind === 'lazy' || each.kind === 'number' || (each.kind === 'boolean' && each.coerces),
    )
  )
    return undefined;
  if ('inner' in shape) return inner(shape.inner);
  switch (shape.kind) {
    case 'number':
      return (json) => (typeof json === 'number' && !isExact(json, shape) ? Number.NaN : json);
    case 'preprocessed':
      return undefined;
    case 'boolean':
      return (json) => (typeof json === 'string' ? (booleanFrom(json) ?? json) : json);
    case 'date':
      return (json) => (typeof json === 'string' ? dateFrom(json) : json);
    case 'bigint':
      return reviveBigint;
    case 'choice':
      return (json) => (shape.values.includes(json) ? json : reviveBigint(json));
    case 'object':
      return reviveObject(shape);
    case 'map':
      return reviveMap(shape);
    case 'set': {
      const item = inner(shape.item);
      return (json) => (Array.isArray(json) ? new Set(item ? json.map(item) : json) : json);
    }
    case 'list': {
      const [leading, rest] = [shape.leading.map(inner), inner(shape.rest)];
      return (json) =>
        Array.isArray(json) ? json.map((item, at) => apply(at < leading.length ? leading[at] : rest, item)) : json;
    }
    case 'union':
      // A text that a string option takes stays a text.
      return (json) =>
        typeof json === 'string' && alternativesOf(shape).some((each) => each.kind === 'string' && each.accepts(json))
          ? json
          : apply(inner(closestOf(shape.parts.map((part) => [part, json]))?.[0]), json);
    default:
      return (json) => (shape as ShapeOf<'sequence'>).parts.reduce((value, part) => apply(inner(part), value), json);
  }
}

const plans = new WeakMap<Shape, Revival | undefined>();

/** Returns `undefined` if the shape needs no conversion. A number that JSON.parse may have rounded becomes NaN. */
export function revivalOf(shape: Shape): Revival | undefined {
  if (!plans.has(shape)) plans.set(shape, plan(shape));
  return plans.get(shape);
}

/** Copies a value, with each big integer as a string. The JSON codec handles dates, sets and maps itself. */
export function withBigintsAsText(value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null || 'toJSON' in value) return value;
  if (Array.isArray(value) || value instanceof Set) return Array.from(value, withBigintsAsText);
  if (value instanceof Map)
    return new Map([...value].map((entry) => entry.map(withBigintsAsText) as [unknown, unknown]));
  const entries = Object.entries(value);
  return entries.length === 0
    ? value
    : Object.fromEntries(entries.map(([key, member]) => [key, withBigintsAsText(member)]));
}
