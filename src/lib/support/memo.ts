const MOST_ENTRIES = 256;
const LONGEST_KEY = 256;

/**
 * Caches the results of `parse` for texts that repeat, such as header values. It keeps the latest result, and up to 256
 * results for texts of up to 256 characters.
 */
export function memoized<T>(parse: (text: string) => T): (text: string) => T {
  const known = new Map<string, T>();
  const lookUp = (text: string): T => {
    const remembered = known.get(text);
    if (remembered !== undefined) return remembered;
    const parsed = parse(text);
    if (known.size >= MOST_ENTRIES) known.clear();
    if (text.length <= LONGEST_KEY) known.set(text, parsed);
    return parsed;
  };
  let last: { readonly text: string; readonly parsed: T } | undefined;
  return (text) => {
    // The latest text is checked first, because comparing a new string costs less than hashing it for the Map.
    if (last === undefined || last.text !== text) last = { text, parsed: lookUp(text) };
    return last.parsed;
  };
}
