/** Matches one decoded segment, and appends the name and value of each variable to `captured`. */
export type SegmentMatcher = (segment: string, captured: string[]) => boolean;

/** A part of a segment that mixes text, wildcards and variables. */
export type Token =
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'any'; readonly name?: string; readonly regex?: string };

function isAt(characters: ArrayLike<string>, text: readonly string[], start: number): boolean {
  return text.every((character, offset) => character === '?' || character === characters[start + offset]);
}

/**
 * Makes earlier wildcards greedy, by placing each piece of text as far right as possible. A regular expression would
 * give the same result, but can take polynomial time on a long segment.
 */
function globMatcher(tokens: readonly Token[]): SegmentMatcher {
  const texts: string[][] = [[]];
  const names: (string | undefined)[] = [];
  for (const token of tokens) {
    if (token.kind === 'text') texts.at(-1)?.push(...token.text);
    else texts[names.push(token.name)] = [];
  }
  const first = texts[0] as string[];

  return (segment, captured) => {
    // `?` matches one code point, so a segment with surrogate pairs is split into code points.
    const characters = /[\ud800-\udbff]/.test(segment) ? [...segment] : segment;
    const between = (start: number, end: number): string => [characters.slice(start, end)].flat().join('');
    if (!isAt(characters, first, 0)) return false;
    if (names.length === 0) return characters.length === first.length;
    const values: string[] = [];
    let limit = characters.length;
    for (let index = names.length; index > 0; index--) {
      const text = texts[index] as string[];
      const isLast = index === names.length;
      let start = limit - text.length;
      while (!isLast && start >= first.length && !isAt(characters, text, start)) start--;
      if (start < first.length || !isAt(characters, text, start)) return false;
      values[index] = between(start + text.length, limit);
      limit = start;
    }
    values[0] = between(first.length, limit);
    names.forEach((name, index) => void (name === undefined || captured.push(name, values[index] as string)));
    return true;
  };
}

function regexMatcher(tokens: readonly Token[]): SegmentMatcher {
  const names: string[] = [];
  const sourceOf = (token: Token): string => {
    if (token.kind === 'text') return token.text.replace(/[$()*+./[\\\]^{|}]/g, '\\$&').replaceAll('?', '.');
    // The expression is compiled alone first, because `a)|(b` would otherwise break out of its group.
    if (token.regex !== undefined) new RegExp(token.regex);
    return token.name === undefined ? '.*' : `(?<v${names.push(token.name) - 1}>${token.regex ?? '.*'})`;
  };
  const source = `^${tokens.map(sourceOf).join('')}$`;
  let regex: RegExp;
  try {
    regex = new RegExp(source, 'su');
  } catch {
    // Unicode mode rejects some common expressions, such as `[\w-.]`.
    regex = new RegExp(source, 's');
  }
  return (segment, captured) => {
    const groups = regex.exec(segment)?.groups;
    if (groups) for (const [index, name] of names.entries()) captured.push(name, groups[`v${index}`] as string);
    return groups !== undefined;
  };
}

/** Throws a SyntaxError if a variable's regular expression is broken. */
export function segmentMatcher(tokens: readonly Token[]): SegmentMatcher {
  const [only] = tokens;
  if (tokens.length === 1 && only?.kind === 'any' && only.name !== undefined && only.regex === undefined) {
    const { name } = only;
    return (segment, captured) => captured.push(name, segment) > 0;
  }
  return tokens.some((token) => token.kind === 'any' && token.regex !== undefined)
    ? regexMatcher(tokens)
    : globMatcher(tokens);
}
