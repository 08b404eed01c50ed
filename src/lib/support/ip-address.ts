import { memoized } from './memo.ts';

// Memoized, because behind a proxy all requests come from a few addresses.
const shortened = memoized((address: string): string => {
  const short = new URL(`http://[${address.split('%')[0]}]`).hostname.slice(1, -1);
  const [, high, low] = /^::ffff:(\w+):(\w+)$/.exec(short) ?? [];
  if (high === undefined || low === undefined) return short;
  return [high, low].flatMap((group) => [Number.parseInt(group, 16) >> 8, Number.parseInt(group, 16) & 255]).join('.');
});

/** Returns the canonical short form of an IP address. An IPv4-mapped IPv6 address becomes plain IPv4. */
export function normalizeAddress(address: string): string {
  return address.includes(':') ? shortened(address) : address;
}
