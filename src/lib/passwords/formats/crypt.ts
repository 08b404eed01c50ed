import { checkLength, type Format, fieldsOf, malformed, wholeNumber } from './format.ts';

/** `salt$checksum`. */
function saltAndChecksum(text: string, longestSalt: number, length: number): { salt: string; checksum: string } {
  const [salt = '', checksum = ''] = fieldsOf(text, 2);
  checkLength('its checksum', checksum, length);
  if (!/^[./\dA-Za-z]+$/.test(checksum)) throw malformed('its checksum has characters other than ./0-9A-Za-z');
  if (Buffer.byteLength(salt) > longestSalt) throw malformed(`its salt has more than ${longestSalt} bytes`);
  return { salt, checksum };
}

const md5crypt =
  (magic: string): Format['parse'] =>
  (text) => ({ kind: 'md5crypt', magic, ...saltAndChecksum(text, 8, 22) });

function shaCrypt(digest: 'sha256' | 'sha512', length: number): Format['parse'] {
  return (text) => {
    const [named = '', rounds = '5000'] = /^rounds=([^$]*)\$/.exec(text) ?? [];
    const rest = saltAndChecksum(text.slice(named.length), 16, length);
    return { kind: 'shacrypt', digest, rounds: wholeNumber('count of rounds', rounds, 1000), ...rest };
  };
}

/** Kratos writes a scheme's name, such as `$md5-crypt$`, in place of its number. */
export const crypt: readonly Format[] = [
  { name: 'md5crypt', begins: /^\$(1|md5-crypt)\$/, parse: md5crypt('$1$') },
  { name: 'apache_md5crypt', begins: /^\$apr1\$/, parse: md5crypt('$apr1$') },
  { name: 'sha256crypt', begins: /^\$(5|sha256-crypt)\$/, parse: shaCrypt('sha256', 43) },
  { name: 'sha512crypt', begins: /^\$(6|sha512-crypt)\$/, parse: shaCrypt('sha512', 86) },
];
