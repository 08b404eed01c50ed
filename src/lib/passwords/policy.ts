import { memoryOf } from './ceilings.ts';
import type { Recipe } from './formats/format.ts';
import type { Policy } from './options.ts';
import { normalized } from './spellings.ts';

/** How to make a new hash. */
export type Method =
  | { readonly kind: 'bcrypt' | 'bcrypt-sha256'; readonly cost: number }
  | { readonly kind: 'argon2id'; readonly kibibytes: number; readonly passes: number };

/** How to replace a weak hash: the method, and the spelling of the password to hash. */
export interface Renewal {
  readonly method: Method;
  readonly password: string;
}

/** bcrypt reads 72 bytes, and marks the end of a password with a NUL. Passwords that do not fit could share a hash. */
const fitsBcrypt = (password: string): boolean => Buffer.byteLength(password) < 72 && !password.includes('\0');

/** The least memory, in KiB, that OWASP asks for with one pass, two, and so on. */
const OWASP_KIBIBYTES = [47_104, 19_456, 12_288, 9216, 7168];
/** A hash that uses at least this many MiB resists graphics cards better than bcrypt, which uses 4 KiB. */
const ABOVE_BCRYPT = 16;

const USUAL_KIBIBYTES = 19_456;

/** Chooses a method that hashes the whole password, which plain bcrypt cannot do for a long password. */
export function methodOf({ algorithm, cost, kibibytes, passes }: Policy, password: string): Method {
  if (algorithm === 'argon2id') return { kind: 'argon2id', kibibytes, passes };
  return { kind: fitsBcrypt(password) ? 'bcrypt' : 'bcrypt-sha256', cost };
}

/** A hash that no known password matches. Checking it costs as much as checking a new hash. */
export function decoyOf(method: Method): Recipe {
  if (method.kind === 'argon2id')
    return {
      kind: 'argon2',
      variant: 'id',
      version: 19,
      kibibytes: method.kibibytes,
      passes: method.passes,
      lanes: 1,
      salt: 'A'.repeat(22),
      key: 'A'.repeat(43),
    };
  return { kind: 'bcrypt', cost: method.cost, text: `$2b$${String(method.cost).padStart(2, '0')}$${'.'.repeat(53)}` };
}

function meetsOwasp(recipe: Recipe): boolean {
  // With fewer than three passes, argon2i can be computed in much less memory than it states.
  if (recipe.kind === 'argon2' && recipe.variant === 'i' && recipe.passes < 3) return false;
  if (recipe.kind === 'argon2') return recipe.kibibytes >= (OWASP_KIBIBYTES[Math.min(recipe.passes, 5) - 1] as number);
  if (recipe.kind !== 'scrypt') return false;
  // OWASP's settings for scrypt with little memory come to 80 MiB over all passes.
  const memory = memoryOf(recipe);
  return memory * 1024 >= USUAL_KIBIBYTES || (memory >= 8 && memory * recipe.p >= 80);
}

/** If the Argon2 settings are above their defaults, a stored hash needs as much memory and total work as a new hash. */
function meetsRaisedCost(recipe: Recipe, { algorithm, kibibytes, passes }: Policy): boolean {
  if (algorithm !== 'argon2id' || (kibibytes === USUAL_KIBIBYTES && passes === 2)) return true;
  const memory = memoryOf(recipe) * 1024;
  // scrypt goes over its memory twice.
  const ownPasses = recipe.kind === 'argon2' ? recipe.passes : recipe.kind === 'scrypt' ? 2 * recipe.p : 0;
  return memory >= kibibytes && memory * ownPasses >= kibibytes * passes;
}

/** These hashes are weak at any cost. argon2d leaks its secret to a process that shares the CPU cache. */
const isFlawed = (recipe: Recipe): boolean =>
  recipe.kind === 'wrapped' ||
  (recipe.kind === 'argon2' && (recipe.variant === 'd' || Buffer.byteLength(recipe.key, 'base64') < 16));

function isWeak(recipe: Recipe, policy: Policy): boolean {
  if (isFlawed(recipe)) return true;
  if (meetsOwasp(recipe) && meetsRaisedCost(recipe, policy)) return false;
  if (policy.algorithm === 'argon2id') return true;
  return recipe.kind === 'bcrypt' ? recipe.cost < policy.cost : memoryOf(recipe) < ABOVE_BCRYPT;
}

/** How to hash the matched password again, or `undefined` if the stored hash should stay. */
export function renewalOf(recipe: Recipe, matched: string, policy: Policy): Renewal | undefined {
  const { cost } = policy;
  // bcrypt ignored the end of this password, so that end may be mistyped. The new hash must read the
  // same bytes, and NFC could move the place where bcrypt stops reading.
  if (recipe.kind === 'bcrypt' && recipe.prehash === undefined && !fitsBcrypt(matched))
    return recipe.cost < cost ? { method: { kind: 'bcrypt', cost }, password: matched } : undefined;
  // The old system trimmed the password, so a space at its edge may be a typing error that the user will not repeat.
  if (recipe.spelling !== undefined && recipe.spelling !== 'nfkc' && matched !== matched.trim()) return undefined;
  if (!isWeak(recipe, policy)) return undefined;
  const password = normalized(matched);
  return { method: methodOf(policy, password), password };
}
