import type { Settings } from '../settings.ts';
import { memoryOf } from './ceilings.ts';
import type { Recipe } from './formats/format.ts';

/** How to make a new hash. */
export type Method =
  { readonly kind: 'bcrypt' | 'bcrypt-sha256'; readonly cost: number } | { readonly kind: 'argon2id' };

/** bcrypt ignores what follows, so two longer passwords could share a hash. */
export const BCRYPT_BYTES = 72;

/** OWASP's first choice with two passes. */
export const ARGON2ID = { kibibytes: 19_456, passes: 2, lanes: 1 } as const;
/** The least memory, in KiB, that OWASP asks for with one pass, two, and so on. */
const OWASP_KIBIBYTES = [47_104, 19_456, 12_288, 9216, 7168];
/** From this many MiB, a memory-hard hash is worth more against a graphics card than bcrypt, which has 4 KiB. */
const ABOVE_BCRYPT = 16;

export function methodOf({ HASH_ALGORITHM, BCRYPT_COST }: Settings): Method {
  return HASH_ALGORITHM === 'argon2id' ? { kind: 'argon2id' } : { kind: 'bcrypt', cost: BCRYPT_COST };
}

/** A hash of no known password, which costs as much to check as a new one. */
export function decoyOf(method: Method): Recipe {
  if (method.kind === 'argon2id')
    return { kind: 'argon2', variant: 'id', version: 19, ...ARGON2ID, salt: 'A'.repeat(22), key: 'A'.repeat(43) };
  return { kind: 'bcrypt', cost: method.cost, text: `$2b$${String(method.cost).padStart(2, '0')}$${'.'.repeat(53)}` };
}

function isStrong(recipe: Recipe): boolean {
  if (recipe.kind === 'argon2') return recipe.kibibytes >= (OWASP_KIBIBYTES[Math.min(recipe.passes, 5) - 1] as number);
  if (recipe.kind !== 'scrypt') return false;
  // OWASP's settings for scrypt with little memory come to 80 MiB over all passes.
  const memory = memoryOf(recipe);
  return memory * 1024 >= ARGON2ID.kibibytes || (memory >= 8 && memory * recipe.p >= 80);
}

/** How to hash the password that has matched `recipe` anew, if that is weaker than today's setting. */
export function renewalOf(recipe: Recipe, password: string, settings: Settings): Method | undefined {
  const cost = settings.BCRYPT_COST;
  const isLong = Buffer.byteLength(password) >= BCRYPT_BYTES;
  const wasCut = recipe.kind === 'bcrypt' && recipe.prehash === undefined;
  // The old hash takes any ending after those bytes, and the user may not always type the same one.
  if (wasCut && isLong) return recipe.cost < cost ? { kind: 'bcrypt', cost } : undefined;
  if (isStrong(recipe)) return undefined;
  if (settings.HASH_ALGORITHM === 'argon2id') return { kind: 'argon2id' };
  if (recipe.kind === 'bcrypt' ? recipe.cost >= cost : memoryOf(recipe) >= ABOVE_BCRYPT) return undefined;
  return { kind: !wasCut && (isLong || password.includes('\0')) ? 'bcrypt-sha256' : 'bcrypt', cost };
}
