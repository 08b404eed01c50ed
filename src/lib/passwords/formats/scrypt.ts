import {
  bytesOf,
  checkScrypt,
  cutShort,
  type Format,
  fieldsOf,
  keyFromHex,
  malformed,
  parametersOf,
  type Recipe,
  saltFromText,
  unsupported,
  wholeKey,
  wholeNumber,
} from './format.ts';

/** The highest log2(N) that passlib accepts. */
const MOST_LOG_N = 31;

function costsOf(n: number, parameters: ReadonlyMap<string, string>): { n: number; r: number; p: number } {
  const [r, p] = [wholeNumber('r', parameters.get('r')), wholeNumber('p', parameters.get('p'))];
  checkScrypt(n, r, p);
  return { n, r, p };
}

/** `ln=…,r=…,p=…$salt$key`. For passlib `ln` is log2(N). For Kratos, which pads its base64, `ln` is N itself. */
function phc(text: string): Recipe {
  const [list = '', salt = '', key = ''] = fieldsOf(text, 3);
  const parameters = parametersOf(list);
  const ln = wholeNumber('ln', parameters.get('ln'));
  if ([2, 4, 8, 16].includes(ln) && (salt + key).includes('='))
    throw unsupported('scrypt whose ln may be N or log2(N); write log2(N), and remove the = after its salt and key');
  bytesOf('salt', salt);
  return { kind: 'scrypt', ...costsOf(ln > MOST_LOG_N ? ln : 2 ** ln, parameters), salt, key: wholeKey(key) };
}

/** Firebase exports both alphabets of base64. */
const firebaseBytes = (name: string, text = ''): Buffer =>
  bytesOf(name, text.replaceAll('-', '+').replaceAll('_', '/'));

/** Firebase encrypts the project's signer key with the output of scrypt, so both keys have the same length. */
function firebase(logN: string, parameters: ReadonlyMap<string, string>, parts: (string | undefined)[]): Recipe {
  const [salt, key, separator, signerKey] = ['salt', 'key', 'salt separator', 'signer key'].map((name, at) =>
    firebaseBytes(name, parts[at]),
  ) as [Buffer, Buffer, Buffer, Buffer];
  if (key.length !== signerKey.length) throw cutShort('its key and its signer key differ in length');
  return {
    kind: 'scrypt',
    ...costsOf(2 ** wholeNumber(logN, parameters.get(logN)), parameters),
    salt: Buffer.concat([salt, separator]).toString('base64'),
    key: wholeKey(key.toString('base64')),
    signerKey: signerKey.toString('base64'),
  };
}

/** `ln=…,r=…,p=…$salt$key$separator$signer`. */
function kratosFirebase(text: string): Recipe {
  const [list = '', ...parts] = fieldsOf(text, 5);
  return firebase('ln', parametersOf(list), parts);
}

/** `v=1,n=…,r=…,p=…,ss=separator,sk=signer$salt$key`. */
function supabaseFirebase(text: string): Recipe {
  const [list = '', salt, key] = fieldsOf(text, 3);
  const parameters = parametersOf(list);
  if (parameters.get('v') !== '1') throw unsupported('a version of $fbscrypt$ other than 1');
  if (!parameters.has('ss') || !parameters.has('sk')) throw malformed('it lacks ss or sk');
  return firebase('n', parameters, [salt, key, parameters.get('ss'), parameters.get('sk')]);
}

/** `salt:key` in hex. Other programs use this layout with other parameters, so the value needs a prefix. */
function betterAuth(text: string): Recipe {
  const [salt = '', hex = ''] = fieldsOf(text.replaceAll(':', '$'), 2);
  const key = keyFromHex(hex, 64);
  return { kind: 'scrypt', n: 16_384, r: 16, p: 1, salt: saltFromText(salt), key, spelling: 'nfkc' };
}

export const scrypt: readonly Format[] = [
  { name: 'scrypt', begins: /^\$scrypt\$/, parse: phc },
  { name: 'firebase_scrypt', begins: /^\$firescrypt\$/, parse: kratosFirebase },
  { name: 'firebase_scrypt', begins: /^\$fbscrypt\$/, parse: supabaseFirebase },
  { name: 'better_auth_scrypt', begins: /^\$better-auth\$/, parse: betterAuth },
];
