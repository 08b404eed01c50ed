import type { Settings } from '../settings.ts';
import { HashFault, type Recipe } from './formats/format.ts';

type Ceiling = Extract<keyof Settings, `${string}_MAX_${string}` | 'HASH_MEMORY_MB'>;

const DIGEST_BYTES = { sha1: 20, sha256: 32, sha512: 64 };

/** The MiB that a check holds while it runs. */
export function memoryOf(recipe: Recipe): number {
  if (recipe.kind === 'argon2') return recipe.kibibytes / 1024;
  return recipe.kind === 'scrypt' ? (128 * recipe.n * recipe.r) / 2 ** 20 : 0;
}

function demandsOf(recipe: Recipe): [parameter: string, amount: number, setting: Ceiling][] {
  switch (recipe.kind) {
    case 'bcrypt':
      return [['cost', recipe.cost, 'BCRYPT_MAX_COST']];
    case 'phpass':
      return [['cost', recipe.cost, 'PHPASS_MAX_COST']];
    case 'pbkdf2': {
      // A key that is longer than the digest takes all the iterations again for each further block.
      const blocks = Math.ceil(Buffer.byteLength(recipe.key, 'base64') / DIGEST_BYTES[recipe.digest]);
      const parameter =
        blocks === 1 ? 'count of iterations' : `count of iterations, for the ${blocks} blocks of its key,`;
      return [[parameter, recipe.iterations * blocks, 'PBKDF2_MAX_ITERATIONS']];
    }
    case 'scrypt':
      return [
        ['memory in MiB, by N and r,', memoryOf(recipe), 'HASH_MEMORY_MB'],
        ['parallelism p', recipe.p, 'SCRYPT_MAX_PARALLELISM'],
      ];
    case 'argon2':
      return [
        ['memory m, in MiB,', memoryOf(recipe), 'HASH_MEMORY_MB'],
        ['time cost t', recipe.passes, 'ARGON2_MAX_PASSES'],
      ];
  }
}

/** A stored hash says itself how much work it takes, so each parameter has a ceiling. Throws a HashFault. */
export function checkCeilings(recipe: Recipe, settings: Settings): void {
  for (const [parameter, amount, setting] of demandsOf(recipe)) {
    if (amount > settings[setting])
      throw new HashFault(
        `Hash too costly: its ${parameter} is above the limit of ${settings[setting]}, which ${setting} sets`,
      );
  }
}
