import { badRequest, type HttpError } from '../http-error.ts';

/** A text with up to this many brackets is cheap to parse at any depth. Its depth is checked after parsing, which is quicker. */
const FEW_BRACKETS = 16 * 1024;

const [QUOTE, OPEN_ARRAY, BACKSLASH, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"[\\]{}');

export function invalidJson(why: string): HttpError {
  return badRequest('SLUICE_INVALID_JSON', `The text is not valid JSON${why}`);
}

/** `JSON.parse`'s own message quotes the input, so only the position is taken from it. */
function explain(error: unknown, text: string): string {
  if (text.includes('\0')) return ': it has NUL bytes; if it is UTF-16, add a byte-order mark or name the charset';
  const { message } = error as Error;
  const position = / JSON at position (\d+)(?: \(line \d+ column \d+\))?$/.exec(message)?.[1];
  if (message === 'Unexpected end of JSON input' || Number(position) >= text.length) return ': it ends too early';
  if (/after JSON/.test(message) && /[\r\n]\s*$/.test(text.slice(Math.max(0, Number(position) - 8), Number(position))))
    return ` at position ${position}: it has several values, one on each line`;
  return position === undefined ? ': it has an unexpected character' : ` at position ${position}`;
}

function checkWellFormed(text: string): void {
  if (text.isWellFormed()) return;
  throw badRequest(
    'SLUICE_LONE_SURROGATE',
    'A JSON string has a lone surrogate: an escape from \\uD800 to \\uDFFF without its pair',
  );
}

function tooDeep(limit: number): HttpError {
  return badRequest('SLUICE_TOO_DEEP', `The JSON is nested deeper than the limit of ${limit} levels`);
}

/** The index of the quote that ends the string which begins at `start`, or else the text's length. */
function endOfString(text: string, start: number): number {
  for (let end = text.indexOf('"', start + 1); end >= 0; end = text.indexOf('"', end + 1)) {
    let before = end - 1;
    while (text.charCodeAt(before) === BACKSLASH) before--;
    if ((end - before) % 2 === 1) return end;
  }
  return text.length;
}

/**
 * Checks the depth before parsing, because `JSON.parse` allocates about 100 bytes for each level, even an unclosed
 * level.
 */
function checkDepth(text: string, limit: number): void {
  let depth = 0;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === QUOTE) index = endOfString(text, index);
    else if (code === CLOSE_ARRAY || code === CLOSE_OBJECT) depth--;
    else if ((code === OPEN_ARRAY || code === OPEN_OBJECT) && ++depth > limit) throw tooDeep(limit);
  }
}

/** Counts opening brackets, also inside strings. It stops when it has found more than `most`. */
function countBrackets(text: string, most: number): number {
  let count = 0;
  for (let at = text.indexOf('['); at >= 0 && count <= most; at = text.indexOf('[', at + 1)) count++;
  for (let at = text.indexOf('{'); at >= 0 && count <= most; at = text.indexOf('{', at + 1)) count++;
  return count;
}

function inspect(value: unknown, levelsLeft: number, limit: number, checkStrings: boolean): void {
  if (typeof value !== 'object' || value === null) {
    if (checkStrings && typeof value === 'string') checkWellFormed(value);
    return;
  }
  if (levelsLeft === 0) throw tooDeep(limit);
  if (Array.isArray(value)) {
    for (const item of value) inspect(item, levelsLeft - 1, limit, checkStrings);
    return;
  }
  const object = value as Record<string, unknown>;
  for (const key in object) {
    const member = object[key];
    if (checkStrings) checkWellFormed(key);
    inspect(member, levelsLeft - 1, limit, checkStrings);
    // These keys are harmless after parsing, but a later merge or assignment would follow them to a prototype.
    const reachesPrototype =
      key === '__proto__' || (key === 'constructor' && member instanceof Object && 'prototype' in member);
    if (reachesPrototype) delete object[key];
  }
}

/** Parses untrusted JSON: bounded in depth, well-formed in its strings, and without keys that lead to a prototype. */
export function parseJson(text: string, depth: number): unknown {
  const brackets = text.length > depth ? countBrackets(text, FEW_BRACKETS) : 0;
  const isCheckedFirst = brackets > FEW_BRACKETS;
  if (isCheckedFirst) checkDepth(text, depth);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw invalidJson(explain(error, text));
  }
  const hasEscapes = text.includes('\\u');
  const mayBeTooDeep = !isCheckedFirst && brackets > depth;
  if (hasEscapes || mayBeTooDeep || text.includes('proto')) inspect(value, depth, depth, hasEscapes);
  return value;
}
