import { parseBcrypt } from './bcrypt.ts';
import { checkLength, type Format, fieldsOf, malformed, type Prehash } from './format.ts';

/** `settings$salt$checksum`, where the settings have bcrypt's type and cost. */
function bcryptSha256(settingsPattern: RegExp, prehash: Prehash): Format['parse'] {
  return (text) => {
    const [settings = '', salt = '', checksum = ''] = fieldsOf(text, 3);
    const [, type, cost] = settingsPattern.exec(settings) ?? [];
    if (cost === undefined || salt.length !== 22) throw malformed('its bcrypt-sha256 settings or salt are not valid');
    checkLength('the checksum of bcrypt-sha256', checksum, 31);
    return parseBcrypt(`$${type}$${cost.padStart(2, '0')}$${salt}${checksum}`, prehash);
  };
}

/** Version 2, from the bcrypt hash of a `salted-sha256` prehash. */
export function writeBcryptSha256(bcryptHash: string): string {
  return `$bcrypt-sha256$v=2,t=2b,r=${Number(bcryptHash.slice(4, 6))}$${bcryptHash.slice(7, 29)}$${bcryptHash.slice(29)}`;
}

export const passlib: readonly Format[] = [
  {
    name: 'bcrypt_sha256_v2',
    begins: /^\$bcrypt-sha256\$(?=v=)/,
    parse: bcryptSha256(/^v=2,t=(2b),r=(\d\d?)$/, 'salted-sha256'),
  },
  { name: 'bcrypt_sha256_v1', begins: /^\$bcrypt-sha256\$/, parse: bcryptSha256(/^(2[ab]),(\d\d?)$/, 'sha256-base64') },
];
