// Prepares a handler's value for the schema's library, so that the library judges what JSON would send.
import { isRecord, type Shape, type ShapeOf } from './shape.ts';

/** The shapes that may describe one place in a value. */
export interface Place {
  /** The shapes without their wrappers and unions. */
  readonly options: readonly Shape[];
  /** Whether the shapes say for certain which keys are declared here. If not, only the library may remove keys. */
  readonly isCertain: boolean;
}

const isArkType = ({ schema }: Shape): boolean => schema?.['~standard'].vendor === 'arktype';
const isOpaque = ({ kind }: Shape): boolean => kind === 'any' || kind === 'custom' || kind === 'unreadable';
const isContainer = ({ kind }: Shape): boolean =>
  kind === 'object' || kind === 'list' || kind === 'set' || kind === 'map';

/** Whether a literal field, such as `type`, rules out this option of a union for the value. */
function hasOtherTag(option: Shape, value: unknown): boolean {
  if (option.kind !== 'object' || option.hasFallback || !isRecord(value) || 'toJSON' in value) return false;
  return option.fields.some(
    ({ key, shape }) => shape.kind === 'choice' && shape.isPlain && !shape.values.includes(value[key]),
  );
}

export function placeOf(shapes: readonly Shape[], value: unknown, isCertain: boolean): Place {
  const [found, options] = [new Set(shapes), [] as Shape[]];
  let dependsOnValue = false;
  for (const shape of found) {
    if (shape.kind === 'lazy') {
      dependsOnValue ||= shape.dependsOnValue === true;
      found.add(shape.resolve(value));
    } else if ('inner' in shape) found.add(shape.inner);
    else if ('parts' in shape) for (const part of shape.parts) found.add(part);
    else options.push(shape);
  }
  // ArkType keeps unknown keys, so it is asked which options fit, and the keys of those options are kept.
  if (options.length > 1 && options.some(isArkType)) {
    const fitting = options.filter((option) => option.accepts(value));
    return { options: fitting.length > 0 ? fitting : options, isCertain };
  }
  const possible = options.length > 1 ? options.filter((option) => !hasOtherTag(option, value)) : options;
  if (possible.length === 0) return { options, isCertain: false };
  const isAlone = possible.length === 1 || (possible.filter(isContainer).length === 1 && !possible.some(isOpaque));
  return { options: possible, isCertain: isCertain && isAlone && !dependsOnValue };
}

const fieldsByKey = new WeakMap<Shape, ReadonlyMap<string, Shape>>();

export function fieldOf(object: ShapeOf<'object'>, key: string): Shape | undefined {
  const fields = fieldsByKey.get(object) ?? new Map(object.fields.map((field) => [field.key, field.shape]));
  fieldsByKey.set(object, fields);
  return fields.get(key);
}

function restOf({ rest }: ShapeOf<'object'>, key: string): Shape | undefined {
  if (rest?.key === undefined) return rest?.value;
  if (rest.key.kind === 'choice') return rest.key.values.some((each) => String(each) === key) ? rest.value : undefined;
  return !isArkType(rest.key) || rest.key.accepts(key) ? rest.value : undefined;
}

/** The shapes that may describe the member with this key or index. */
export function membersAt({ options }: Place, key: string | number): Shape[] {
  const members: Shape[] = [];
  for (const option of options) {
    let member: Shape | undefined;
    if (option.kind === 'object') member = fieldOf(option, String(key)) ?? restOf(option, String(key));
    else if (option.kind === 'list')
      member = typeof key === 'number' ? (option.leading[key] ?? option.rest) : undefined;
    else if (option.kind === 'map') member = option.value;
    else if (option.kind === 'set') member = option.item;
    else if (option.kind === 'unreadable') member = option;
    if (member) members.push(member);
  }
  return members;
}

/** The value that JSON.stringify would encode for an object. An Error becomes `{}`, so its fields are never sent. */
export function jsonFormOf(value: object): unknown {
  const { toJSON } = value as { toJSON?: unknown };
  return typeof toJSON === 'function' ? toJSON.call(value, '') : value instanceof Error ? {} : value;
}

function viewOfObject(place: Place, value: Record<string, unknown>): object {
  const copy: Record<string, unknown> = {};
  for (const key of Object.keys(value)) {
    const [shapes, member] = [membersAt(place, key), value[key]];
    if (key === '__proto__' || (shapes.length === 0 && place.isCertain)) continue;
    if (
      member === undefined &&
      !place.options.some((each) => each.kind === 'object' && fieldOf(each, key)?.isOptional === false)
    )
      continue;
    copy[key] = shapes.length === 0 ? member : jsonView(shapes, member, place.isCertain);
  }
  return copy;
}

function viewOfMembers(place: Place, value: unknown): unknown {
  const view = (member: unknown, key: string | number): unknown =>
    jsonView(membersAt(place, key), member, place.isCertain);
  // JSON Schema cannot tell a Map from an object, or a Set from a list, so only a shape with a `schema` can.
  const takes = (kind: Shape['kind']): boolean =>
    place.options.some((option) => option.kind === kind || option.kind === 'unreadable' || !option.schema);
  // valibot would accept an array as an object and drop its items. NaN makes the validation fail instead.
  if (Array.isArray(value) && place.options.every(({ kind }) => kind === 'object')) return Number.NaN;
  if (Array.isArray(value)) return Array.from(value, view);
  if (value instanceof Set) return takes('set') ? new Set(Array.from(value, view)) : Array.from(value, view);
  if (!(value instanceof Map)) return isRecord(value) ? viewOfObject(place, value) : value;
  if (!takes('map')) return viewOfObject(place, Object.fromEntries(value));
  return new Map(Array.from(value, ([key, member]) => [key, view(member, String(key))]));
}

/**
 * A copy of the value with only what JSON would send: the results of `toJSON`, and own enumerable keys. Where the model
 * is certain, the copy also lacks the keys that the schema does not describe, so a strict object does not refuse them.
 */
export function jsonView(shapes: readonly Shape[], value: unknown, isCertain: boolean): unknown {
  // JSON writes `null` for an infinite number, which valibot accepts. NaN makes the validation fail instead.
  if (typeof value === 'number' && !Number.isFinite(value) && !shapes.every(isOpaque)) return Number.NaN;
  if (typeof value !== 'object' || value === null || value instanceof Blob || ArrayBuffer.isView(value)) return value;
  const place = placeOf(shapes, value, isCertain);
  const { options } = place;
  if (options.every(({ kind }) => kind === 'any' || kind === 'custom')) return value;
  if (options.some((option) => option.kind === 'custom' && option.instanceOf && option.accepts(value))) return value;
  if (value instanceof Date && options.some((option) => option.kind === 'date' || isOpaque(option) || !option.schema))
    return value;
  return viewOfMembers(place, jsonFormOf(value));
}
