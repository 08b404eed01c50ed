import {
  bytesOf,
  cutShort,
  type Format,
  fieldsOf,
  malformed,
  parametersOf,
  type Recipe,
  unsupported,
  wholeNumber,
} from './format.ts';

/** Lanes add no work, but each may be given a thread. */
const MOST_LANES = 255;

/** The specification allows any length from 4 bytes, so only stray bits at the end show a cut. */
function anyKey(base64: string): string {
  const key = bytesOf('key', base64);
  if (key.length < 4 || !key.toString('base64').startsWith(base64)) throw cutShort('its key is not whole');
  return base64;
}

/** A PHC string, such as `$argon2id$v=19$m=19456,t=2,p=1$salt$key`. The oldest hashes have no `v=` field. */
export function parseArgon2(text: string): Recipe {
  if ('$argon2id$'.startsWith(text)) throw cutShort('it ends before its key');
  const [head, variant, version = '16'] = /^\$argon2(id|i|d)\$(?:v=(\d+)\$)?/.exec(text) ?? [];
  if (head === undefined) throw malformed('an Argon2 hash begins with $argon2id$, $argon2i$ or $argon2d$');
  if (version !== '16' && version !== '19') throw unsupported('a version of Argon2 other than 16 and 19');
  const [list = '', salt = '', key = ''] = fieldsOf(text.slice(head.length), 3);
  const parameters = parametersOf(list);
  if (parameters.has('keyid') || parameters.has('data')) throw unsupported('Argon2 with a key id or associated data');
  const lanes = wholeNumber('p', parameters.get('p'));
  if (lanes > MOST_LANES) throw malformed(`its p is above ${MOST_LANES}`);
  if (bytesOf('salt', salt).length < 8) throw malformed('its salt has fewer than 8 bytes');
  return {
    kind: 'argon2',
    variant: variant as 'd' | 'i' | 'id',
    version: version === '16' ? 16 : 19,
    kibibytes: wholeNumber('m', parameters.get('m'), 8 * lanes),
    passes: wholeNumber('t', parameters.get('t')),
    lanes,
    salt,
    key: anyKey(key),
  };
}

export const argon2: readonly Format[] = [
  { name: 'argon2id', begins: /^(?=\$argon2id\$)/, parse: parseArgon2 },
  { name: 'argon2d', begins: /^(?=\$argon2d\$)/, parse: parseArgon2 },
  { name: 'argon2i', begins: /^(?=\$argon2)/, parse: parseArgon2 },
];
