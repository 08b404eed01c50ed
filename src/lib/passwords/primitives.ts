import { createCipheriv, createHash, createHmac, pbkdf2Sync, scryptSync, timingSafeEqual } from 'node:crypto';
import { md5cryptChecksum, phpassChecksum, shaCryptChecksum } from './crypt-checksums.ts';
import type { Prehash, Recipe } from './formats/format.ts';

// These functions run on a worker thread, so they use the synchronous crypto calls.

export type Engine = 'bcryptjs' | 'native';

interface Bcrypt {
  genSaltSync(cost: number): string;
  hashSync(password: string, salt: string): string;
}

export async function loadBcrypt(engine: Engine): Promise<Bcrypt> {
  if (engine === 'bcryptjs') return import('bcryptjs');
  const { genSaltSync, hashSync } = await import('@node-rs/bcrypt');
  return {
    genSaltSync: (cost) => genSaltSync({ cost, version: '2b' }),
    // The library refuses a salt whose last character has stray bits, and bcryptjs clears them.
    hashSync: (password, salt) => hashSync(password, { salt: salt.slice(0, 28) + withoutStrayBits(salt.charAt(28)) }),
  };
}

function withoutStrayBits(digit: string): string {
  const digits = './ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789';
  return digits.charAt(digits.indexOf(digit) & 0b110000);
}

/** `salt` is the start of a bcrypt hash: its type, its cost and its salt. */
export function prehashed(password: string, prehash: Prehash | undefined, salt: string): string {
  switch (prehash) {
    case undefined:
      return password;
    case 'sha256-hex':
      return createHash('sha256').update(password).digest('hex');
    case 'sha256-base64':
      return createHash('sha256').update(password).digest('base64');
    case 'salted-sha256':
      return createHmac('sha256', salt.slice(7)).update(password).digest('base64');
    case 'wordpress':
      return createHmac('sha384', 'wp-sha384').update(password).digest('base64');
  }
}

/** Returns the key that `password` derives to, and the stored key to compare it with. */
export async function derive(
  password: string,
  recipe: Recipe,
  engine: Engine,
): Promise<[found: Buffer, wanted: Buffer]> {
  if (recipe.kind === 'wrapped') {
    const digest = createHash(recipe.digest)
      .update(recipe.prefix + password + recipe.suffix)
      .digest('hex');
    return derive(digest, recipe.inner, engine);
  }
  if (recipe.kind === 'md5crypt')
    return [Buffer.from(md5cryptChecksum(password, recipe.magic, recipe.salt)), Buffer.from(recipe.checksum)];
  if (recipe.kind === 'shacrypt')
    return [
      Buffer.from(shaCryptChecksum(password, recipe.digest, recipe.salt, recipe.rounds)),
      Buffer.from(recipe.checksum),
    ];
  if (recipe.kind === 'phpass')
    return [
      Buffer.from(phpassChecksum(password, recipe.digest, recipe.salt, recipe.cost)),
      Buffer.from(recipe.checksum),
    ];
  if (recipe.kind === 'phpass-bcrypt')
    return derive(phpassChecksum(password, 'md5', recipe.salt, recipe.cost), recipe.inner, engine);
  if (recipe.kind === 'bcrypt') {
    const salt = recipe.text.slice(0, 29);
    const found = (await loadBcrypt(engine)).hashSync(prehashed(password, recipe.prehash, salt), salt);
    return [Buffer.from(found), Buffer.from(recipe.text)];
  }
  const [salt, key] = [Buffer.from(recipe.salt, 'base64'), Buffer.from(recipe.key, 'base64')];
  if (recipe.kind === 'pbkdf2') {
    const keyBy = (digest: string): Buffer => pbkdf2Sync(password, salt, recipe.iterations, key.length, digest);
    const found = keyBy(recipe.digest);
    return [recipe.orSha3 && !timingSafeEqual(found, key) ? keyBy(recipe.digest.replace('sha', 'sha3-')) : found, key];
  }
  if (recipe.kind === 'digest') {
    const [first, last] = recipe.saltGoes === 'before' ? [salt, password] : [password, salt];
    return [createHash(recipe.digest).update(first).update(last).digest(), key];
  }
  if (recipe.kind === 'scrypt') {
    const { n: N, r, p, signerKey } = recipe;
    const options = { N, r, p, maxmem: 128 * r * (N + p + 2) };
    if (signerKey === undefined) return [scryptSync(password, salt, key.length, options), key];
    const cipher = createCipheriv('aes-256-ctr', scryptSync(password, salt, 32, options), Buffer.alloc(16));
    return [cipher.update(signerKey, 'base64'), key];
  }
  const found = (await import('@node-rs/argon2')).hashRawSync(password, {
    algorithm: ({ d: 0, i: 1, id: 2 } as const)[recipe.variant],
    version: recipe.version === 19 ? 1 : 0,
    memoryCost: recipe.kibibytes,
    timeCost: recipe.passes,
    parallelism: recipe.lanes,
    outputLen: key.length,
    salt,
  });
  return [found, key];
}
