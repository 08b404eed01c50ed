// WordPress, phpBB and Drupal all began with phpass, and each changes a password before it hashes it.
import { parseBcrypt } from './bcrypt.ts';
import { CRYPT_DIGITS, checkLength, type Format, fieldsOf, malformed, type Recipe, type Spelling } from './format.ts';

/** One digit of cost, and eight characters of salt. */
function settingsOf(text: string): { cost: number; salt: string } {
  const cost = CRYPT_DIGITS.indexOf(text.charAt(0));
  if (cost < 7 || cost > 30 || text.length !== 9) throw malformed('its phpass cost or salt is not valid');
  return { cost, salt: text.slice(1) };
}

/** A prefix of three characters, the settings and the checksum. */
function parsePhpass(text: string, digest: 'md5' | 'sha512'): Recipe {
  checkLength('a phpass hash', text, digest === 'md5' ? 34 : 55);
  const checksum = text.slice(12);
  if (!/^[./\dA-Za-z]+$/.test(checksum)) throw malformed('its phpass checksum is not valid');
  return { kind: 'phpass', digest, ...settingsOf(text.slice(3, 12)), checksum };
}

/** `settings$cost\salt$checksum`: bcrypt of the checksum of phpass. */
function phpbbBcrypt(type: string): Format['parse'] {
  return (text) => {
    const [settings = '', bcryptSettings = '', checksum = ''] = fieldsOf(text, 3);
    const inner = parseBcrypt(`$${type}$${bcryptSettings.replace('\\', '$')}${checksum}`);
    return { kind: 'phpass-bcrypt', ...settingsOf(settings), inner };
  };
}

const spelled =
  (spelling: Spelling, parse: Format['parse']): Format['parse'] =>
  (text) => ({ ...parse(text), spelling });

const md5 = (text: string): Recipe => parsePhpass(text, 'md5');
const sha512 = (text: string): Recipe => parsePhpass(text, 'sha512');
const wordpressBcrypt = (text: string): Recipe => parseBcrypt(text, 'wordpress');
/** Drupal 7 hashed the bare MD5 digests of Drupal 6, and marked them with a U. */
const overMd5 = (text: string): Recipe => ({
  kind: 'wrapped',
  digest: 'md5',
  prefix: '',
  suffix: '',
  inner: sha512(text),
});

export const phpass: readonly Format[] = [
  { name: 'wordpress_bcrypt', begins: /^\$wp(?=\$2)/, parse: spelled('wordpress', wordpressBcrypt) },
  { name: 'wordpress_phpass', begins: /^(?=\$P\$)/, parse: spelled('wordpress', md5) },
  { name: 'phpbb_phpass', begins: /^(?=\$H\$)/, parse: spelled('phpbb', md5) },
  { name: 'phpbb_bcrypt', begins: /^\$H\\2y\$/, parse: spelled('phpbb', phpbbBcrypt('2y')) },
  { name: 'phpbb_bcrypt', begins: /^\$H\\2a\$/, parse: spelled('phpbb', phpbbBcrypt('2a')) },
  { name: 'drupal', begins: /^(?=\$S\$)/, parse: spelled('trimmed', sha512) },
  { name: 'drupal_md5', begins: /^U(?=\$S\$)/, parse: spelled('trimmed', overMd5) },
];
