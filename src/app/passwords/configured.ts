import { type Logger, SluiceError } from '../../lib/index.ts';
import { type Passwords, passwords } from '../../lib/passwords/index.ts';
import type { Settings } from '../settings.ts';

const ceilingNames = {
  bcryptCost: 'BCRYPT_MAX_COST',
  pbkdf2Iterations: 'PBKDF2_MAX_ITERATIONS',
  argon2Passes: 'ARGON2_MAX_PASSES',
  scryptParallelism: 'SCRYPT_MAX_PARALLELISM',
  phpassCost: 'PHPASS_MAX_COST',
  shaCryptRounds: 'SHA_CRYPT_MAX_ROUNDS',
  memoryMiB: 'HASH_MEMORY_MB',
} as const;

export function configuredPasswords(settings: Settings, logger?: Logger): Passwords {
  try {
    return passwords({
      algorithm: settings.HASH_ALGORITHM,
      cost: settings.BCRYPT_COST,
      argon2MemoryMiB: settings.ARGON2_MEMORY_MB,
      argon2Passes: settings.ARGON2_PASSES,
      peppers: settings.PEPPERS,
      engine: settings.HASH_ENGINE,
      ceilings: Object.fromEntries(Object.entries(ceilingNames).map(([ceiling, name]) => [ceiling, settings[name]])),
      ceilingNames,
      threads: settings.HASH_THREADS,
      queueLimit: settings.QUEUE_LIMIT,
      queueTimeout: settings.QUEUE_TIMEOUT_MS,
      logger,
    });
  } catch (error) {
    // The schema has checked every other option, so only the peppers can be at fault.
    throw new SluiceError('SLUICE_INVALID_SETTING', `Bad setting PEPPERS: ${(error as Error).message}`);
  }
}
