import { timingSafeEqual } from 'node:crypto';
import type { Recipe } from './formats/format.ts';
import { writeBcryptSha256 } from './formats/passlib.ts';
import type { Method } from './policy.ts';
import { derive, type Engine, loadBcrypt, prehashed } from './primitives.ts';
import { respelled } from './respelled.ts';

export async function hash(method: Method, password: string, engine: Engine): Promise<string> {
  if (method.kind === 'argon2id') {
    const { kibibytes: memoryCost, passes: timeCost } = method;
    return (await import('@node-rs/argon2')).hashSync(password, { algorithm: 2, memoryCost, timeCost, parallelism: 1 });
  }
  const { genSaltSync, hashSync } = await loadBcrypt(engine);
  const salt = genSaltSync(method.cost);
  if (method.kind === 'bcrypt') return hashSync(password, salt);
  return writeBcryptSha256(hashSync(prehashed(password, 'salted-sha256', salt), salt));
}

/**
 * The position of the first password that matches, or -1. The old system's spelling never leaves this function, so a
 * renewed hash is made from what the user types.
 */
export async function findMatch(recipe: Recipe, passwords: readonly string[], engine: Engine): Promise<number> {
  for (const [position, password] of passwords.entries()) {
    for (const spelled of respelled(password, recipe.spelling)) {
      const [found, wanted] = await derive(spelled, recipe, engine);
      if (found.length === wanted.length && timingSafeEqual(found, wanted)) return position;
    }
  }
  return -1;
}
