import { memoized } from '../../support/index.ts';
import { parseWeightedList } from './weighted-list.ts';

const parseWeights = memoized(
  (header: string): ReadonlyMap<string, number> =>
    new Map(parseWeightedList(header).map(({ value, weight }) => [value === 'x-gzip' ? 'gzip' : value, weight])),
);

function weightIn(acceptEncoding: string | undefined, coding: string): number | undefined {
  const weights = parseWeights(acceptEncoding ?? '');
  return weights.get(coding) ?? weights.get('*');
}

/** Whether `Accept-Encoding` rules out a body with no coding, by `identity;q=0` or `*;q=0`. */
export function refusesIdentity(acceptEncoding: string | undefined): boolean {
  return weightIn(acceptEncoding, 'identity') === 0;
}

/**
 * Returns the offered coding that `Accept-Encoding` prefers, or `undefined` for no coding. In a tie, the earlier offer
 * wins.
 */
export function preferredCoding<Coding extends string>(
  acceptEncoding: string | undefined,
  offered: readonly Coding[],
): Coding | undefined {
  const weightOf = (coding: string): number => weightIn(acceptEncoding, coding) ?? 0;
  return offered
    .filter((coding) => weightOf(coding) > 0 && weightOf(coding) >= weightOf('identity'))
    .sort((a, b) => weightOf(b) - weightOf(a))[0];
}
