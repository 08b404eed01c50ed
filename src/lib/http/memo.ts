const MOST_ENTRIES = 256;
const LONGEST_KEY = 256;

/** Remembers what `parse` made of recent header values: up to 256 of them, of up to 256 characters. */
export function memoized<T>(parse: (text: string) => T): (text: string) => T {
  const known = new Map<string, T>();
  return (text) => {
    const remembered = known.get(text);
    if (remembered !== undefined) return remembered;
    const parsed = parse(text);
    if (known.size >= MOST_ENTRIES) known.clear();
    if (text.length <= LONGEST_KEY) known.set(text, parsed);
    return parsed;
  };
}
