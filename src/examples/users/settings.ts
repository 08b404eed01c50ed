import * as v from 'valibot';
import { secretSetting, serviceSettings } from '../../lib/service/index.ts';

const url = (example: string): v.GenericSchema<string> => v.pipe(v.string(), v.url(`must be a URL such as ${example}`));

/** pg takes any other text for a database's name, which would then be logged with the password in it. */
const postgresUrl = v.pipe(
  v.string(),
  v.check(
    // The URL of a Unix socket may have a user and no host.
    (text) => /^postgres(ql)?:\/\//i.test(text) && URL.canParse(text.replace('@/', '@socket/')),
    'must be a URL such as postgres://user:password@host/database',
  ),
  v.check(
    (text) => !/[?&]ssl=(?!(true|1|0|no-verify)(&|$))/.test(text),
    'has an ssl value that pg cannot read; use sslmode=verify-full or sslmode=disable',
  ),
);

export const Settings = v.pipe(
  v.object({
    ...serviceSettings,
    DATA_DIR: v.optional(v.string(), 'data'),
    DATABASE_URL: v.optional(secretSetting(postgresUrl)),
    REDIS_URL: v.optional(secretSetting(url('redis://host'))),
    OIDC_ISSUER: v.optional(url('https://id.example.com')),
    OIDC_CLIENT_ID: v.optional(v.string()),
    OIDC_CLIENT_SECRET: v.optional(secretSetting(v.string())),
    OIDC_AUDIENCE: v.optional(v.string()),
    PUBLIC_URL: v.optional(url('https://users.example.com')),
  }),
  v.forward(
    v.check(
      ({ OIDC_ISSUER, OIDC_CLIENT_ID, PUBLIC_URL }) => !OIDC_ISSUER || Boolean(OIDC_CLIENT_ID && PUBLIC_URL),
      'needs OIDC_CLIENT_ID and PUBLIC_URL too',
    ),
    ['OIDC_ISSUER'],
  ),
  v.forward(
    v.check(
      ({ OIDC_ISSUER, OIDC_CLIENT_ID, OIDC_CLIENT_SECRET, OIDC_AUDIENCE }) =>
        Boolean(OIDC_ISSUER) || !(OIDC_CLIENT_ID || OIDC_CLIENT_SECRET || OIDC_AUDIENCE),
      'is needed with the other OIDC settings; without it, nothing is guarded',
    ),
    ['OIDC_ISSUER'],
  ),
);

export type Settings = v.InferOutput<typeof Settings>;
