import * as v from 'valibot';
import { choiceSetting, integerSetting, secretSetting, serviceSettings } from '../lib/service/index.ts';

const cost = integerSetting(4, 31);

/** One token on each line. The setting is never empty, so there is at least one token. */
const tokens = v.pipe(
  v.string(),
  v.transform(
    (text) =>
      text
        .split(/[\r\n]+/)
        .map((line) => line.trim())
        .filter(Boolean) as [string, ...string[]],
  ),
  v.check((all) => all.every((token) => /^[!-~]+$/.test(token)), 'must be visible ASCII characters, without spaces'),
);

export const Settings = v.pipe(
  v.object({
    ...serviceSettings,
    AUTH_TOKEN: v.optional(secretSetting(tokens)),
    ALLOW_ANONYMOUS: v.optional(choiceSetting(['true', 'false']), 'false'),
    PEPPERS: v.optional(secretSetting(v.string())),
    HASH_ALGORITHM: v.optional(choiceSetting(['bcrypt', 'argon2id']), 'bcrypt'),
    HASH_ENGINE: v.optional(choiceSetting(['bcryptjs', 'native']), 'bcryptjs'),
    BCRYPT_COST: v.optional(cost, '12'),
    ARGON2_MEMORY_MB: v.optional(integerSetting(19, 65_536), '19'),
    ARGON2_PASSES: v.optional(integerSetting(2, 1000), '2'),
    BCRYPT_MAX_COST: v.optional(cost, '18'),
    PBKDF2_MAX_ITERATIONS: v.optional(integerSetting(1, 2 ** 31 - 1), '10000000'),
    ARGON2_MAX_PASSES: v.optional(integerSetting(2, 1000), '16'),
    SCRYPT_MAX_PARALLELISM: v.optional(integerSetting(1, 255), '16'),
    PHPASS_MAX_COST: v.optional(integerSetting(7, 30), '20'),
    SHA_CRYPT_MAX_ROUNDS: v.optional(integerSetting(1000, 999_999_999), '1000000'),
    // The minimum is the memory of one new argon2id hash.
    HASH_MEMORY_MB: v.optional(integerSetting(19, 65_536), '256'),
    HASH_THREADS: v.optional(integerSetting(1, 1024)),
    QUEUE_LIMIT: v.optional(integerSetting(0, 100_000), '1000'),
    QUEUE_TIMEOUT_MS: v.optional(integerSetting(0, 3_600_000), '5000'),
  }),
  v.forward(
    v.check((settings) => settings.BCRYPT_COST <= settings.BCRYPT_MAX_COST, 'must not be above BCRYPT_MAX_COST'),
    ['BCRYPT_COST'],
  ),
  v.forward(
    v.check((settings) => settings.ARGON2_MEMORY_MB <= settings.HASH_MEMORY_MB, 'must not be above HASH_MEMORY_MB'),
    ['ARGON2_MEMORY_MB'],
  ),
  v.forward(
    v.check((settings) => settings.ARGON2_PASSES <= settings.ARGON2_MAX_PASSES, 'must not be above ARGON2_MAX_PASSES'),
    ['ARGON2_PASSES'],
  ),
  v.forward(
    v.check(
      (settings) =>
        settings.HASH_ALGORITHM === 'argon2id' || !(settings.ARGON2_MEMORY_MB > 19 || settings.ARGON2_PASSES > 2),
      'must be argon2id, or ARGON2_MEMORY_MB and ARGON2_PASSES would do nothing',
    ),
    ['HASH_ALGORITHM'],
  ),
);

export type Settings = v.InferOutput<typeof Settings>;
