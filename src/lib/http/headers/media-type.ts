import { invalidArgument } from '../../reactive/index.ts';
import { memoized } from '../../support/index.ts';
import { isToken, parseParameters, splitUnquoted } from './headers.ts';
import { parseWeightedList } from './weighted-list.ts';

/** A parsed media type or range, in lower case except for the values of parameters. */
export interface MediaType {
  /** The part before the slash, such as `text`. */
  readonly type: string;
  /** The part after the slash, such as `plain` or `problem+json`. */
  readonly subtype: string;
  /** The type and subtype without the parameters, such as `text/plain`. */
  readonly essence: string;
  /** The parameters, such as `charset`. Their names are in lower case. */
  readonly parameters: ReadonlyMap<string, string>;
}

function mediaTypeOf(name: string, parameters: MediaType['parameters']): MediaType | undefined {
  // Java's HTTP client sends a lone `*` for `*/*`.
  const essence = name === '*' ? '*/*' : name.toLowerCase();
  const [type = '', subtype = '', excess] = essence.split('/', 3);
  if (!isToken(type) || !isToken(subtype) || excess !== undefined) return undefined;
  return { type, subtype, essence, parameters };
}

/** Returns `undefined` if the text is not a media type. */
export const parseMediaType: (text: string) => MediaType | undefined = memoized((text) => {
  const [name = '', ...pieces] = splitUnquoted(text, ';');
  return mediaTypeOf(name, parseParameters(pieces));
});

/** Parses a media type that is written in code. It throws for a mistake, so that the mistake shows at once. */
export function declaredMediaType(text: string): MediaType {
  const type = parseMediaType(text);
  if (type) return type;
  throw invalidArgument(`"${text}" is not a media type; write it like application/json`);
}

/** The media type that is assumed for a body without `Content-Type`. */
export const OCTET_STREAM: MediaType = declaredMediaType('application/octet-stream');

/** Whether `range`, which may have wildcards such as `application/*+json`, covers `type`. Parameters are ignored. */
export function covers(range: MediaType, type: MediaType): boolean {
  if (range.essence === type.essence || range.type === '*') return true;
  if (range.type !== type.type) return false;
  return range.subtype === '*' || (range.subtype.startsWith('*+') && type.subtype.endsWith(range.subtype.slice(1)));
}

const parseAccept = memoized((header: string): readonly { range: MediaType; weight: number }[] =>
  parseWeightedList(header).flatMap(({ value, parameters, weight }) => {
    const range = mediaTypeOf(value, parameters);
    return range ? [{ range, weight }] : [];
  }),
);

/** How specifically `range` matches `type`. A higher score is more specific, and -1 means no match. */
function closeness(range: MediaType, type: MediaType): number {
  if (!covers(range, type)) return -1;
  let score = range.type === '*' ? 0 : range.subtype === '*' ? 100 : range.subtype.startsWith('*') ? 200 : 300;
  for (const [name, value] of type.parameters) {
    const wanted = range.parameters.get(name);
    if (wanted === undefined) continue;
    if (wanted.toLowerCase() !== value.toLowerCase()) return -1;
    score++;
  }
  return score;
}

interface Preference {
  readonly weight: number;
  readonly closeness: number;
  /** The range's index in the header. */
  readonly position: number;
}

/** How much an `Accept` header wants `type`, by the range that describes it most closely. */
function preference(accept: string | undefined, type: MediaType): Preference {
  const ranges = accept === undefined ? [] : parseAccept(accept);
  let best = { weight: ranges.length === 0 ? 1 : 0, closeness: -1, position: 0 };
  let narrower = 0;
  ranges.forEach(({ range, weight }, position) => {
    const score = closeness(range, type);
    if (score > best.closeness) best = { weight, closeness: score, position };
    // An offered wildcard gets the highest weight of the accepted types that it covers.
    if (type.essence !== range.essence && covers(type, range)) narrower = Math.max(narrower, weight);
  });
  return narrower > best.weight ? { ...best, weight: narrower } : best;
}

export function isAcceptable(accept: string | undefined, type: MediaType): boolean {
  return preference(accept, type).weight > 0;
}

/**
 * Returns the offer that `Accept` prefers. Ties go to the more specific range, then the earlier range, then the earlier
 * offer.
 */
export function negotiate(accept: string | undefined, offers: readonly MediaType[]): MediaType | undefined {
  return offers
    .map((offer) => ({ offer, ...preference(accept, offer) }))
    .filter(({ weight }) => weight > 0)
    .sort((a, b) => b.weight - a.weight || b.closeness - a.closeness || a.position - b.position)[0]?.offer;
}
