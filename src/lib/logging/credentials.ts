export const MASK = '[masked]';

/** The standard headers, and the names that vendors give theirs, such as `X-Api-Key` and `X-Amz-Security-Token`. */
const CREDENTIAL_HEADER =
  /(?:^|-)(?:authorization|cookie|api-?key)$|-(?:token|secret|password|jwt|assertion|(?:access|auth|secret|subscription)-key)$/i;

/**
 * Whether `holder[key]` is the value of a header that carries a credential. In a list, a header's value follows its
 * name, both in a pair and in Node's `rawHeaders`.
 */
export function isCredential(holder: object, key: string): boolean {
  const name: unknown = Array.isArray(holder) ? Number(key) % 2 === 1 && holder[Number(key) - 1] : key;
  return typeof name === 'string' && CREDENTIAL_HEADER.test(name);
}
