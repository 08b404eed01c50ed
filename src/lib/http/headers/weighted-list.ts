import { parseParameters, splitUnquoted } from './headers.ts';

/** One entry of `Accept`, `Accept-Encoding` or `Accept-Language`. */
interface WeightedEntry {
  /** The text before the parameters, in lower case. */
  readonly value: string;
  readonly parameters: ReadonlyMap<string, string>;
  /** The q-value, from 0 to 1. It is 1 if `q` is missing or is not a number. */
  readonly weight: number;
}

/** Parses the first `limit` entries of a header with q-values, such as `br, gzip;q=0.8`. */
export function parseWeightedList(header: string, limit = 50): WeightedEntry[] {
  return splitUnquoted(header, ',')
    .slice(0, limit)
    .map((entry) => {
      const [value = '', ...pieces] = splitUnquoted(entry, ';');
      const parameters = parseParameters(pieces);
      const q = Number.parseFloat(parameters.get('q') ?? '1');
      return { value: value.toLowerCase(), parameters, weight: Number.isNaN(q) ? 1 : Math.min(1, Math.max(0, q)) };
    });
}
