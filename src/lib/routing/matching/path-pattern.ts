import { SluiceError } from '../../reactive/index.ts';
import { type SegmentMatcher, segmentMatcher, type Token } from './segment.ts';

/** The names of the variables in a pattern. */
export type VariablesOf<Pattern extends string> = string extends Pattern ? string : Scan<Pattern, never>;

type Scan<Text extends string, Found> = Text extends `${string}{${infer Inside}}${infer Rest}`
  ? Scan<Rest, Found | NameOf<Inside>>
  : Found;

// A quantifier in a regular expression, such as {2}, is not a variable.
type NameOf<Inside extends string> = Inside extends `*${infer Name}`
  ? Name
  : Inside extends `${infer Name}:${string}`
    ? Name
    : Inside extends `${number}${string}`
      ? never
      : Inside;

export interface PathPattern {
  readonly text: string;
  /** A literal segment is a string, and any other segment is a matcher. */
  readonly segments: readonly (string | SegmentMatcher)[];
  /** A `**` or `{*name}`, which takes any number of segments. */
  readonly rest: { readonly at: 'start' | 'end'; readonly name: string | undefined } | undefined;
  /** Whether the last segment is a lone `*`, which also matches the empty segment after a trailing slash. */
  readonly endsWithStar: boolean;
  readonly variables: readonly string[];
  /** The text without its regular expressions: `/files/{id}/{*rest}`. */
  readonly template: string;
}

function refuse(pattern: string, problem: string): never {
  throw new SluiceError('SLUICE_INVALID_PATTERN', `The path pattern "${pattern}" ${problem}`);
}

/** The index of the brace that closes the brace at `open`. Unescaped braces in a regular expression nest. */
function closingBrace(pattern: string, open: number): number {
  let depth = 0;
  for (let index = open; index < pattern.length; index++) {
    if (pattern[index] === '\\') index++;
    else if (pattern[index] === '{') depth++;
    else if (pattern[index] === '}' && --depth === 0) return index;
  }
  return refuse(pattern, 'has a { that is never closed');
}

function variableToken(pattern: string, inside: string): Token {
  const colon = inside.indexOf(':');
  const name = colon < 0 ? inside : inside.slice(0, colon);
  if (!/^\*?[a-z_$][\w$-]*$/i.test(name)) refuse(pattern, `has {${inside}}, where a name such as {id} belongs`);
  if (colon < 0) return { kind: 'any', name };
  if (name.startsWith('*')) refuse(pattern, `gives {${name}} a regular expression, which it cannot have`);
  if (colon === inside.length - 1) refuse(pattern, `has no regular expression after {${name}:`);
  return { kind: 'any', name, regex: inside.slice(colon + 1) };
}

function tokenize(pattern: string): Token[][] {
  const segments: Token[][] = [];
  for (let index = 0; index < pattern.length; index++) {
    const character = pattern[index] as string;
    const tokens = segments.at(-1) as Token[];
    if (character === '/') segments.push([]);
    else if (character === '*') tokens.push({ kind: 'any' });
    else if (character === '}') refuse(pattern, 'has a } that nothing opened');
    else if (character === '{') {
      const end = closingBrace(pattern, index);
      tokens.push(variableToken(pattern, pattern.slice(index + 1, end)));
      index = end;
    } else {
      const last = tokens.at(-1);
      if (last?.kind === 'text') tokens[tokens.length - 1] = { kind: 'text', text: last.text + character };
      else tokens.push({ kind: 'text', text: character });
    }
  }
  return segments;
}

const isStar = (token: Token | undefined): boolean => token?.kind === 'any' && token.name === undefined;
const nameOf = (token: Token | undefined): string | undefined => (token?.kind === 'any' ? token.name : undefined);
const hasRegex = (token: Token | undefined): boolean => token?.kind === 'any' && token.regex !== undefined;

function isRest(tokens: readonly Token[] = []): boolean {
  return tokens.length === 1
    ? nameOf(tokens[0])?.startsWith('*') === true
    : tokens.length === 2 && tokens.every(isStar);
}

function compileSegment(pattern: string, tokens: readonly Token[]): string | SegmentMatcher {
  tokens.forEach((token, index) => {
    const next = tokens[index + 1];
    if (nameOf(token)?.startsWith('*') || (isStar(token) && isStar(next))) {
      refuse(pattern, 'may have ** or {*name} only once, as its whole first or last segment');
    }
    if (nameOf(token) && nameOf(next) && !(hasRegex(token) && hasRegex(next)))
      refuse(pattern, 'needs some text between two variables, or a regular expression for both');
  });
  const [only = { kind: 'text', text: '' }] = tokens;
  if (tokens.length <= 1 && only.kind === 'text' && !only.text.includes('?')) return only.text;
  try {
    return segmentMatcher(tokens);
  } catch (error) {
    return refuse(pattern, `has a broken regular expression: ${(error as Error).message}`);
  }
}

const withSlash = (given: string): string => (given === '' || given.startsWith('/') ? given : `/${given}`);

/** The pattern without its regular expressions. */
export function templateOf(pattern: string): string {
  const plain = (token: Token): string => (token.kind === 'text' ? token.text : token.name ? `{${token.name}}` : '*');
  return tokenize(withSlash(pattern))
    .map((tokens) => `/${tokens.map(plain).join('')}`)
    .join('');
}

export function parsePattern(given: string): PathPattern {
  if (typeof given !== 'string') refuse(String(given), 'must be a string');
  const text = withSlash(given);
  const all = tokenize(text);
  const variables = all.flat().flatMap((token) => nameOf(token)?.replace('*', '') ?? []);
  const repeated = variables.find((name, index) => variables.indexOf(name) !== index);
  if (repeated) refuse(text, `names {${repeated}} twice`);

  const at = isRest(all.at(-1)) ? 'end' : isRest(all[0]) ? 'start' : undefined;
  const restTokens = at === 'end' ? all.pop() : at === 'start' ? all.shift() : undefined;
  return {
    text,
    segments: all.map((tokens) => compileSegment(text, tokens)),
    rest: at && { at, name: nameOf(restTokens?.[0])?.slice(1) },
    endsWithStar: at !== 'end' && all.at(-1)?.length === 1 && isStar(all.at(-1)?.[0]),
    variables,
    template: templateOf(given),
  };
}

function matchRun(
  { segments: parts, endsWithStar }: PathPattern,
  count: number,
  path: readonly string[],
  from: number,
  captured: string[],
): boolean {
  for (let index = 0; index < count; index++) {
    const part = parts[index] as string | SegmentMatcher;
    const segment = path[from + index];
    if (typeof part === 'string') {
      if (part !== segment) return false;
    } else if (segment === '') {
      if (!(endsWithStar && index === parts.length - 1 && from + index === path.length - 1)) return false;
    } else if (segment === undefined || !part(segment, captured)) {
      return false;
    }
  }
  return true;
}

/** Whether the pattern covers all of `path` from `offset` on. */
export function matchWhole(pattern: PathPattern, path: readonly string[], offset: number, captured: string[]): boolean {
  const { segments, rest } = pattern;
  const spare = path.length - offset - segments.length;
  if (rest === undefined) {
    if (spare === 0) return matchRun(pattern, segments.length, path, offset, captured);
    // Under a nest, `/` and the empty pattern match the prefix with or without a slash.
    return spare === 1 ? segments.length === 0 && path[offset] === '' : spare === -1 && pattern.text === '/';
  }
  const atEnd = rest.at === 'end';
  if (spare < 0 || !matchRun(pattern, segments.length, path, atEnd ? offset : offset + spare, captured)) return false;
  if (rest.name !== undefined) {
    const taken = atEnd ? path.slice(offset + segments.length) : path.slice(offset, offset + spare);
    captured.push(rest.name, taken.map((segment) => `/${segment}`).join(''));
  }
  return true;
}

/**
 * Matches a nest's prefix, and returns the offset at which the nested routes continue, or -1. If the prefix ends with a
 * slash, the path must have that slash, but it is not consumed.
 */
export function matchPrefix(pattern: PathPattern, path: readonly string[], offset: number, captured: string[]): number {
  if (pattern.rest !== undefined) return matchWhole(pattern, path, offset, captured) ? path.length : -1;
  const endsWithSlash = pattern.segments.at(-1) === '';
  const count = pattern.segments.length - (endsWithSlash ? 1 : 0);
  if (endsWithSlash && count > 0 && path.length <= offset + count) return -1;
  return matchRun(pattern, count, path, offset, captured) ? offset + count : -1;
}
