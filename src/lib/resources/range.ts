import { HttpError } from '../http/index.ts';

/** The bytes from `start` (inclusive) to `end` (exclusive). */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

function unsatisfiable(size: number): HttpError {
  return new HttpError(416, `The range must lie within the file's ${size} bytes`, {
    code: 'SLUICE_RANGE_NOT_SATISFIABLE',
    headers: { 'content-range': `bytes */${size}` },
  });
}

/** Parses a `Range` header with one range. A malformed header or several ranges are ignored, as RFC 9110 allows. */
export function parseRange(header: string, size: number): ByteRange | undefined {
  const [, first, last] = /^bytes=\s*(\d*)-(\d*)$/i.exec(header) ?? [];
  // Players ask for `0-` before they know the size, and an empty file has no range to name in a 206.
  if ((!first && !last) || size === 0) return undefined;
  if (first && last && Number(last) < Number(first)) return undefined;
  const start = first ? Number(first) : Math.max(0, size - Number(last));
  if (start >= size) throw unsatisfiable(size);
  return { start, end: first && last ? Math.min(size, Number(last) + 1) : size };
}
