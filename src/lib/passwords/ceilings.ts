import { DIGEST_BYTES, type Recipe, UnusableHashError } from './formats/format.ts';
import type { StoredHash } from './formats/index.ts';
import type { Ceilings, Policy } from './options.ts';

/** The MiB that a hash fills and reads back, which is what makes it hard to attack. */
export function memoryOf(recipe: Recipe): number {
  if (recipe.kind === 'wrapped') return memoryOf(recipe.inner);
  if (recipe.kind === 'argon2') return recipe.kibibytes / 1024;
  return recipe.kind === 'scrypt' ? (128 * recipe.n * recipe.r) / 2 ** 20 : 0;
}

/** The MiB that a check holds while it runs. */
export function peakMemoryOf(recipe: Recipe): number {
  if (recipe.kind !== 'scrypt') return memoryOf(recipe);
  // Beside its N blocks, scrypt holds two to work in, and p blocks that OpenSSL copies once.
  const all = (128 * recipe.r * (recipe.n + 2 + 2 * recipe.p)) / 2 ** 20;
  // The extra blocks are usually a few KiB. Rounding down lets a hash that is exactly at the ceiling pass.
  return Math.max(memoryOf(recipe), Math.floor(all));
}

function demandsOf(recipe: Recipe): [parameter: string, amount: number, ceiling: keyof Ceilings][] {
  switch (recipe.kind) {
    case 'wrapped':
      return demandsOf(recipe.inner);
    case 'digest':
    case 'md5crypt':
      return [];
    case 'shacrypt':
      return [['count of rounds', recipe.rounds, 'shaCryptRounds']];
    case 'bcrypt':
      return [['cost', recipe.cost, 'bcryptCost']];
    case 'phpass':
      return [['cost', recipe.cost, 'phpassCost']];
    case 'phpass-bcrypt':
      return [['phpass cost', recipe.cost, 'phpassCost'], ...demandsOf(recipe.inner)];
    case 'pbkdf2': {
      // A key that is longer than the digest takes all the iterations again for each further block.
      const blocks = Math.ceil(Buffer.byteLength(recipe.key, 'base64') / DIGEST_BYTES[recipe.digest]);
      const parameter =
        blocks === 1 ? 'count of iterations' : `count of iterations, for the ${blocks} blocks of its key,`;
      return [[parameter, recipe.iterations * blocks, 'pbkdf2Iterations']];
    }
    case 'scrypt':
      return [
        ['memory in MiB, by N, r and p,', peakMemoryOf(recipe), 'memoryMiB'],
        ['parallelism p', recipe.p, 'scryptParallelism'],
      ];
    case 'argon2':
      return [
        ['memory m, in MiB,', memoryOf(recipe), 'memoryMiB'],
        ['time cost t', recipe.passes, 'argon2Passes'],
      ];
  }
}

/** A stored hash sets its own cost and could exhaust the server, so each parameter has a ceiling. Throws an UnusableHashError. */
export function checkCeilings({ recipe, format }: StoredHash, { ceilings, ceilingNames }: Policy): void {
  for (const [parameter, amount, ceiling] of demandsOf(recipe)) {
    if (amount <= ceilings[ceiling]) continue;
    const limit = `the limit of ${ceilings[ceiling]}, which ${ceilingNames[ceiling] ?? `ceilings.${ceiling}`} sets`;
    throw new UnusableHashError('too_costly', `Hash too costly: its ${parameter} is above ${limit}`, format);
  }
}
