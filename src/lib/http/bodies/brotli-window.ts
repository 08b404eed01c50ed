// A Brotli stream begins with the size of its window (RFC 7932, section 9.1). The decoder fills the whole window before
// it emits any output, so a limit on the output alone does not bound its memory.

/**
 * Window sizes from 2^18 to 2^24 bytes are all written in the first four bits, so the size can be replaced in place.
 */
const SMALLEST_BITS = 18;
/** The part of a window that a stream cannot refer back to. */
const GAP = 16;

/** The largest window, in bytes, that a stream with this first byte can have. */
export function windowBytes(firstByte: number): number {
  return firstByte & 1 ? 2 ** (17 + ((firstByte >> 1) & 7)) : 2 ** 16;
}

/**
 * Rewrites a stream's first chunk to declare the smallest window that still decodes the first `length` bytes correctly.
 */
export function narrowWindow(start: Uint8Array, length: number): Uint8Array {
  const firstByte = start[0] as number;
  const bits = Math.max(SMALLEST_BITS, Math.ceil(Math.log2(length + GAP + 1)));
  if (2 ** bits >= windowBytes(firstByte)) return start;
  return Buffer.concat([Uint8Array.of((firstByte & 0xf1) | ((bits - 17) << 1)), start.subarray(1)]);
}
