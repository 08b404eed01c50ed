import * as v from 'valibot';
import { LOG_LEVELS } from '../logging/index.ts';
import { SluiceError } from '../reactive/index.ts';
import { checkDeclaration, checkSettings, type SettingsSchema } from './declared-settings.ts';
import { secretsFromFiles, settingsIn } from './secrets.ts';

/**
 * Creates the schema for a setting that is a whole number from `least` to `most`. To give the setting a default, wrap
 * the schema in `v.optional`.
 */
export function integerSetting(least: number, most: number): v.GenericSchema<string, number> {
  const message = `must be a whole number from ${least} to ${most}`;
  return v.pipe(
    v.string(),
    v.regex(/^[+-]?\d+$/, message),
    v.transform(Number),
    v.minValue(least, message),
    v.maxValue(most, message),
  );
}

/** A setting whose value must be one of `choices`. The value may be written in any letter case. */
export function choiceSetting<const Choice extends string>(
  choices: readonly Choice[],
): v.GenericSchema<string, Choice> {
  return v.pipe(v.string(), v.toLowerCase(), v.picklist(choices, `must be one of ${choices.join(', ')}`));
}

const HOUR = 3_600_000;

/** The schemas of the settings that every service has. Spread them into your service's `v.object`, or into a plain object. */
export const serviceSettings = {
  /** The address to listen on. A container needs `0.0.0.0`. */
  HOST: v.optional(v.string(), '127.0.0.1'),
  /** The port to listen on. 8080 by default. 0 picks a free port, which the `listening` log line shows. */
  PORT: v.optional(integerSetting(0, 65_535), '8080'),
  /** The path of a PEM file with the certificate and its chain. Set it with `TLS_KEY_FILE` to serve HTTPS. */
  TLS_CERT_FILE: v.optional(v.string()),
  /** The path of a PEM file with the certificate's private key. */
  TLS_KEY_FILE: v.optional(v.string()),
  /** The HTTP engine. By default it is uWebSockets.js, or `node:http` if uWebSockets.js cannot load. */
  HTTP_ENGINE: v.optional(choiceSetting(['uws', 'node'])),
  /** Set it to `true` to serve HTTP/2 as well as HTTP/1.1. This selects the node engine. */
  HTTP2: v.optional(
    v.pipe(
      choiceSetting(['true', 'false', '1', '0']),
      v.transform((text) => text === 'true' || text === '1'),
    ),
  ),
  /** How many requests the client of one HTTP/2 connection may cancel each second. It needs Node 22.10 or later. */
  HTTP2_RESETS_PER_SECOND: v.optional(integerSetting(1, 1_000_000)),
  /**
   * How many milliseconds an idle connection stays open, on the node engine. Set it above your load balancer's idle
   * timeout.
   */
  KEEP_ALIVE_TIMEOUT_MS: v.optional(integerSetting(1, 24 * HOUR)),
  /**
   * The addresses or ranges of your own proxies, separated by commas. A request from one of them gets its client's
   * address and scheme from `X-Forwarded-For` and `X-Forwarded-Proto`.
   */
  TRUSTED_PROXIES: v.optional(
    v.pipe(
      v.string(),
      v.transform((list): readonly string[] => list.split(/[\s,]+/).filter(Boolean)),
    ),
  ),
  /** The mode of the blocking detector. `off` by default. Use `watch` in production and `throw` in development. */
  DETECT_BLOCKING: v.optional(choiceSetting(['off', 'watch', 'warn', 'throw']), 'off'),
  /** The lowest level that is logged. `info` by default. */
  LOG_LEVEL: v.optional(choiceSetting(LOG_LEVELS), 'info'),
  /**
   * How many milliseconds to keep serving after a shutdown signal, so that a load balancer can notice that `/ready`
   * fails. 0 by default.
   */
  SHUTDOWN_DELAY_MS: v.optional(integerSetting(0, HOUR), '0'),
  /** How many milliseconds shutdown waits for the requests and scheduled jobs in progress. 25,000 by default. */
  SHUTDOWN_TIMEOUT_MS: v.optional(integerSetting(0, HOUR), '25000'),
};

/**
 * Docker Compose passes a missing variable as an empty string. If an empty string counted as not set for a secret or
 * a TLS file, the service would start unprotected.
 */
function refuseEmptyProtection(schema: SettingsSchema, environment: NodeJS.ProcessEnv): void {
  for (const { name, isSecret } of settingsIn(schema)) {
    if (!isSecret && name !== 'TLS_CERT_FILE' && name !== 'TLS_KEY_FILE') continue;
    const given = (isSecret ? [name, `${name}_FILE`] : [name]).filter((each) => environment[each] !== undefined);
    if (given.length > 0 && given.every((each) => environment[each]?.trim() === ''))
      throw new SluiceError(
        'SLUICE_INVALID_SETTING',
        `Bad setting ${given[0]}: it is empty; give it a value, or remove the variable`,
      );
  }
}

/**
 * Validates the environment variables against an object schema, or a plain object of schemas from any library. Values
 * are trimmed. An empty value counts as not set, except that an empty secret or TLS setting is an error. The error
 * names each invalid setting but never shows its value.
 */
export function readSettings<T>(schema: SettingsSchema<T>, environment: NodeJS.ProcessEnv = process.env): T {
  checkDeclaration(schema);
  refuseEmptyProtection(schema, environment);
  const given = Object.entries(environment).flatMap(([name, value]) => (value?.trim() ? [[name, value.trim()]] : []));
  const values = Object.fromEntries(given);
  const { value, issues } = checkSettings(schema, { ...values, ...secretsFromFiles(schema, values) });
  if (issues.length === 0) return value as T;
  const problems = new Set(issues.map(({ path, message }) => `${path}: ${message}`));
  throw new SluiceError('SLUICE_INVALID_SETTING', `Bad setting ${[...problems].join('; ')}`);
}

/** The declared settings that are empty and have no default. Docker Compose passes a missing variable as empty. */
export function emptySettings(schema: SettingsSchema, settings: object): string[] {
  return settingsIn(schema)
    .map(({ name }) => name)
    .filter((name) => Reflect.get(settings, name) === undefined && process.env[name]?.trim() === '');
}
