import type { HttpResponse } from 'uWebSockets.js';
import { normalizeAddress } from '../../support/index.ts';

/** Caches the last IPv4 address as text, because behind a proxy every request has the same peer. */
let last = { bits: 0, text: '0.0.0.0' };

export function peerAddress(response: HttpResponse): string {
  // Formatting the four bytes here is faster than `getRemoteAddressAsText`.
  const bytes = new Uint8Array(response.getRemoteAddress());
  if (bytes.length !== 4) return normalizeAddress(Buffer.from(response.getRemoteAddressAsText()).toString());
  let bits = 0;
  for (let index = 0; index < 4; index++) bits = (bits << 8) | (bytes[index] as number);
  if (bits !== last.bits) last = { bits, text: bytes.join('.') };
  return last.text;
}
