import * as v from 'valibot';
import { integerSetting, serviceSettings } from '../lib/service/index.ts';

const cost = integerSetting(4, 31);

export const Settings = v.pipe(
  v.object({
    ...serviceSettings,
    AUTH_TOKEN: v.optional(v.pipe(v.string(), v.regex(/^[!-~]+$/, 'must be visible ASCII characters, without spaces'))),
    BCRYPT_COST: v.optional(cost, '12'),
    BCRYPT_MAX_COST: v.optional(cost, '18'),
    HASH_THREADS: v.optional(integerSetting(1, 1024)),
    QUEUE_LIMIT: v.optional(integerSetting(0, 100_000), '1000'),
    QUEUE_TIMEOUT_MS: v.optional(integerSetting(0, 3_600_000), '5000'),
  }),
  v.forward(
    v.check((settings) => settings.BCRYPT_COST <= settings.BCRYPT_MAX_COST, 'must not be above BCRYPT_MAX_COST'),
    ['BCRYPT_COST'],
  ),
);

export type Settings = v.InferOutput<typeof Settings>;
