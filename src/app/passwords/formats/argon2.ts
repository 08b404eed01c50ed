import {
  bytesOf,
  cutShort,
  type Format,
  fieldsOf,
  HashFault,
  malformed,
  type Recipe,
  wholeKey,
  wholeNumber,
} from './format.ts';

/** Lanes add no work, but each may be given a thread. */
const MOST_LANES = 255;

/** A PHC string, such as `$argon2id$v=19$m=19456,t=2,p=1$salt$key`. The oldest have no version. */
export function parseArgon2(text: string): Recipe {
  if (text.startsWith('$argon2d$')) throw new HashFault('Unsupported hash: argon2d');
  if ('$argon2id$'.startsWith(text)) throw cutShort('it ends before its key');
  const [head, variant, version = '16'] = /^\$argon2(id|i)\$(?:v=(\d+)\$)?/.exec(text) ?? [];
  if (head === undefined) throw malformed('an Argon2 hash begins with $argon2id$ or $argon2i$');
  if (version !== '16' && version !== '19')
    throw new HashFault('Unsupported hash: a version of Argon2 other than 16 and 19');
  const [list = '', salt = '', key = ''] = fieldsOf(text.slice(head.length), 3);
  const parameters = new Map(list.split(',').map((pair) => pair.split('=') as [string, string]));
  if (parameters.has('keyid') || parameters.has('data'))
    throw new HashFault('Unsupported hash: Argon2 with a key id or associated data');
  const lanes = wholeNumber('p', parameters.get('p'));
  if (lanes > MOST_LANES) throw malformed(`its p is above ${MOST_LANES}`);
  if (bytesOf('salt', salt).length < 8) throw malformed('its salt has fewer than 8 bytes');
  return {
    kind: 'argon2',
    variant: variant as 'i' | 'id',
    version: version === '16' ? 16 : 19,
    kibibytes: wholeNumber('m', parameters.get('m'), 8 * lanes),
    passes: wholeNumber('t', parameters.get('t')),
    lanes,
    salt,
    key: wholeKey(key),
  };
}

export const argon2: readonly Format[] = [
  { name: 'argon2id', begins: /^(?=\$argon2id\$)/, parse: parseArgon2 },
  { name: 'argon2i', begins: /^(?=\$argon2)/, parse: parseArgon2 },
];
