// Parameters and form fields arrive as text. This file converts the text to the type that its shape expects. Text that
// cannot be converted is left for the schema to refuse.

import {
  alternativesOf,
  bigintFrom,
  booleanFrom,
  closestOf,
  dateFrom,
  isExact,
  revivalOf,
  type Shape,
  type ShapeOf,
  takesNull,
} from '../../schema/index.ts';
import { DEFAULT_LIMITS } from '../bodies/limits.ts';
import { parseJson } from '../codecs/json-text.ts';
import { splitUnquoted } from '../headers/headers.ts';
import { invalidValue } from '../invalid-value.ts';
import type { Sent } from './field-tree.ts';

/**
 * How a list is written. As in OpenAPI, a query or form repeats the name, and a header or path joins the items with
 * commas.
 */
export type Style = 'query' | 'form' | 'joined';
export type Converter = (sent: Sent) => unknown;

export const isListed = ({ kind }: Shape): boolean => kind === 'list' || kind === 'set';
export const isKeyed = ({ kind }: Shape): boolean => kind === 'object' || kind === 'map';
export const isNested = (shape: Shape): boolean =>
  alternativesOf(shape).some((each) =>
    each.kind === 'preprocessed' ? isNested(each.next) : isListed(each) || isKeyed(each),
  );

function numberFrom(text: string, shape: Shape): number | string {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  if (!/^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text.trim())) return text;
  const [value, digits] = [Number(text), /^[+-]?0*(\d+)$/.exec(text.trim())?.[1]];
  const isRounded = digits !== undefined && !Number.isSafeInteger(value) && String(Math.abs(value)) !== digits;
  return isExact(value, shape) && !isRounded ? value : text;
}

/** Also reads HTTP dates, which headers such as `If-Modified-Since` use. */
const headerDateFrom = (text: string): Date | string =>
  text.endsWith(' GMT') && new Date(text).toUTCString() === text ? new Date(text) : dateFrom(text);

function fromText(kind: string, shape: Shape, style: Style): ((text: string) => unknown) | undefined {
  if (kind === 'number') return (text) => numberFrom(text, shape);
  if (kind === 'bigint') return bigintFrom;
  if (kind === 'date') return style === 'joined' ? headerDateFrom : dateFrom;
  if (kind !== 'boolean') return undefined;
  const truths = style === 'form' ? /^(true|on)$/i : /^true$/i;
  return (text) => truths.test(text) || (/^false$/i.test(text) ? false : text);
}

/** Returns the field unconverted. Repeated values stay a list, which a schema for one value refuses as ambiguous. */
function plain({ values, members, isList }: Sent): unknown {
  if (members && values.length === 0) return Object.fromEntries([...members].map(([key, sent]) => [key, plain(sent)]));
  return values.length === 1 && !isList && !members ? values[0] : [...values];
}

const loneText = ({ values, members, isList }: Sent): string | undefined =>
  values.length === 1 && !members && !isList && typeof values[0] === 'string' ? values[0] : undefined;

/**
 * Converts before a coercing schema does, because that schema would read any text as `true` and round a long integer.
 */
function coerced(shape: Shape): Converter {
  return (sent) => {
    const text = loneText(sent) ?? '?';
    const value = shape.kind === 'boolean' ? booleanFrom(text) : numberFrom(text, shape);
    if (shape.kind === 'number') return typeof value === 'number' ? value : Number.NaN;
    if (value !== undefined) return value;
    throw invalidValue('The request', [{ path: (sent.name ?? '').slice(0, 200), message: 'Expected true or false' }]);
  };
}

function single(shape: Shape, style: Style): Converter {
  if (shape.coerces && (shape.kind === 'boolean' || shape.kind === 'number')) return coerced(shape);
  const kinds = shape.kind === 'choice' ? [...new Set(shape.values.map((value) => typeof value))] : [shape.kind];
  const readers = kinds.flatMap((kind) => fromText(kind, shape, style) ?? []);
  const [first] = readers;
  const choose = (text: string): unknown =>
    [text, ...readers.map((read) => read(text))].find((value) => (shape as ShapeOf<'choice'>).values.includes(value)) ??
    text;
  const read = kinds.length > 1 ? choose : first;
  return (sent) => {
    const text = loneText(sent);
    return text === undefined ? plain(sent) : read ? read(text) : text;
  };
}

function fromJson(text: string, shape: Shape): unknown {
  let json: unknown;
  try {
    json = parseJson(text, DEFAULT_LIMITS.depth);
  } catch {
    return text;
  }
  return revivalOf(shape)?.(json) ?? json;
}

/**
 * Unquotes a list item only if it has a comma. The quotes of other items, such as entity tags, are part of the value.
 */
const unquoted = (item: string): string =>
  /^".*"$/.test(item) && item.includes(',') ? item.slice(1, -1).replace(/\\(.)/g, '$1') : item;

function listed(shape: ShapeOf<'list' | 'set'>, style: Style): Converter {
  const [leading, rest] =
    shape.kind === 'set' ? [[], shape.item] : [(shape as ShapeOf<'list'>).leading, (shape as ShapeOf<'list'>).rest];
  const holdsNested = [...leading, ...(rest ? [rest] : [])].some(isNested);
  return (sent) => {
    const { values, members = new Map<string, Sent>() } = sent;
    const text = holdsNested ? loneText(sent) : undefined;
    if (text?.startsWith('[')) return fromJson(text, shape);
    if (![...members.keys()].every((key) => /^\d{1,9}$/.test(key))) return plain(sent);
    const own =
      style === 'joined'
        ? values
            .flatMap((line) => splitUnquoted(line as string, ','))
            .filter(Boolean)
            .map(unquoted)
        : values;
    // The indexes give only the order, so a large index allocates no large array.
    const numbered = [...members].sort(([a], [b]) => Number(a) - Number(b)).map(([, item]) => item);
    const items = [...own.map((value) => ({ name: sent.name, values: [value] })), ...numbered].flatMap(
      (item, index) => {
        const itemShape = leading[index] ?? rest;
        const value = itemShape ? converterOf(itemShape, style === 'form' ? style : 'query')(item) : plain(item);
        return value === undefined && index >= leading.length ? [] : [value];
      },
    );
    if (items.length === 0 && style === 'form') return undefined;
    return shape.kind === 'set' ? new Set(items) : items;
  };
}

/** Returns a factory for the value of a missing field, because an empty list and `null` are both sent as no field. */
export function whenAbsent(shape: Shape): (() => unknown) | undefined {
  if (shape.isOptional || shape.hasFallback) return undefined;
  if (takesNull(shape)) return () => null;
  if (shape.kind === 'list' && shape.leading.length === 0) return () => [];
  if (shape.kind === 'set') return () => new Set();
  return undefined;
}

/** Returns a function that converts named fields to an object. */
export function membersReader(
  { fields, rest }: Pick<ShapeOf<'object'>, 'fields' | 'rest'>,
  style: Style,
): (members: Iterable<readonly [string, Sent]>) => Record<string, unknown> {
  const shapes = new Map(fields.map(({ key, shape }) => [key, shape]));
  const absent = fields.flatMap(({ key, shape }) => {
    const make = whenAbsent(shape);
    return make ? [{ key, make }] : [];
  });
  return (members) => {
    const object: Record<string, unknown> = {};
    for (const { key, make } of absent) object[key] = make();
    for (const [key, sent] of members) {
      const shape = shapes.get(key) ?? rest?.value;
      // Unknown fields are passed on too, so that a strict schema can refuse them.
      const convert = shape ? converterOf(shape, style) : plain;
      // If an undeclared query parameter is repeated, its first value is used.
      const isFirstAlone = style === 'query' && !shapes.has(key) && !sent.members && !(shape && isNested(shape));
      const value = convert(isFirstAlone ? { name: key, values: sent.values.slice(0, 1) } : sent);
      if (value === undefined) continue;
      if (key !== '__proto__') object[key] = value;
      else Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
    }
    return object;
  };
}

function keyed(shape: Shape, style: Style): Converter {
  const read = membersReader(shape.kind === 'map' ? { fields: [], rest: shape } : (shape as ShapeOf<'object'>), style);
  return (sent) => {
    const text = loneText(sent);
    if (text !== undefined) return fromJson(text, shape);
    if (sent.members === undefined || sent.values.length > 0) return plain(sent);
    const object = read(sent.members);
    if (shape.kind !== 'map') return object;
    return new Map(
      Object.entries(object).map(([key, value]) => [converterOf(shape.key, 'query')({ values: [key] }), value]),
    );
  };
}

/** Lists the alternatives of a shape. The objects of an intersection are merged, because they describe one value. */
export function optionsOf(shape: Shape): Shape[] {
  if ('inner' in shape) return optionsOf(shape.inner);
  if (shape.kind === 'union') return shape.parts.flatMap(optionsOf);
  if (shape.kind !== 'intersection') return alternativesOf(shape);
  const both = (first: Shape, second: Shape): Shape[] =>
    first.kind === 'object' && second.kind === 'object'
      ? [{ ...first, fields: [...first.fields, ...second.fields], rest: first.rest ?? second.rest }]
      : [first, second];
  return shape.parts
    .map(optionsOf)
    .reduce((all, more) => all.flatMap((first) => more.flatMap((each) => both(first, each))));
}

function plan(shape: Shape, style: Style): Converter {
  const all = optionsOf(shape);
  const converterFor = (each: Shape): Converter =>
    isListed(each) ? listed(each as ShapeOf<'list'>, style) : isKeyed(each) ? keyed(each, style) : single(each, style);
  // Text stays text if a string option accepts it. A single value becomes a list only if no other option fits.
  const rankOf = (each: Shape): number => (isListed(each) ? 2 : each.kind === 'date' || isKeyed(each) ? 1 : 0);
  const choices = all
    .toSorted((a, b) => rankOf(a) - rankOf(b))
    .filter((each) => each.kind !== 'choice' || each.values.some((value) => value !== null && value !== undefined));
  const converters = choices.map(converterFor);
  const choose: Converter = (sent) => {
    const tried = choices.map((option, position) => [option, (converters[position] as Converter)(sent)] as const);
    const accepted = tried.filter(([option, value]) => option.accepts(value));
    // An option may fit only because its lists can be left out, so prefer the option that declares the names that were
    // sent.
    const unknownTo = ([option]: (typeof tried)[number]): number =>
      option.kind === 'object' && !option.rest
        ? [...(sent.members?.keys() ?? [])].filter((name) => !option.fields.some(({ key }) => key === name)).length
        : 0;
    const closest = closestOf(accepted.length > 0 ? accepted.toSorted((a, b) => unknownTo(a) - unknownTo(b)) : tried);
    return closest ? closest[1] : plain(sent);
  };
  const convert = converters.length === 1 ? (converters[0] as Converter) : choose;
  if (style !== 'form' || all.some(({ kind }) => kind === 'preprocessed')) return convert;
  // A browser sends an empty text for each input that was left blank.
  const isRequiredText = !shape.isOptional && !takesNull(shape) && all.some(({ kind }) => kind === 'string');
  return (sent) =>
    loneText(sent) === '' && !isRequiredText && !shape.accepts('') && !all.some(isListed) ? undefined : convert(sent);
}

const plans = {
  query: new WeakMap<Shape, Converter>(),
  form: new WeakMap<Shape, Converter>(),
  joined: new WeakMap<Shape, Converter>(),
};

/** Builds a shape's converter on first use, because a shape may be recursive. */
export function converterOf(shape: Shape, style: Style): Converter {
  const known = plans[style];
  return known.get(shape) ?? (known.set(shape, plan(shape, style)).get(shape) as Converter);
}
