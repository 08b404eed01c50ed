import * as v from 'valibot';
import { authentication, contentType, endpoint, POST } from '../../lib/contract/index.ts';
import { bearerToken } from '../../lib/filters/index.ts';
import { type Passwords, UnusableHashError } from '../../lib/passwords/index.ts';
import type { Settings } from '../settings.ts';

const json = contentType('application/json');

/** A hash in any known format, whose cost is within the ceilings. It is checked here, so that one 400 lists every issue. */
function storedHash(passwords: Passwords): v.GenericSchema<string> {
  return v.pipe(
    v.string(),
    v.rawCheck(({ dataset, addIssue }) => {
      try {
        if (dataset.typed) passwords.inspect(dataset.value);
      } catch (error) {
        if (!(error instanceof UnusableHashError)) throw error;
        addIssue({ message: error.message });
      }
    }),
  );
}

/** The object is strict, because a salt under a misspelt key would give a hash that no password matches. */
const Wrapping = v.pipe(
  v.strictObject({
    secured: v.string(),
    digest: v.optional(
      v.pipe(
        v.string(),
        v.toLowerCase(),
        v.picklist(['md5', 'sha1', 'sha256', 'sha512']),
        v.description('md5, sha1, sha256 or sha512'),
      ),
    ),
    prefix: v.optional(v.string()),
    suffix: v.optional(v.string()),
  }),
  v.forward(
    v.check(
      ({ digest, prefix, suffix }) => digest !== undefined || (prefix ?? suffix) === undefined,
      'Required with a prefix or suffix',
    ),
    ['digest'],
  ),
);

export function passwordEndpoints(passwords: Passwords, settings: Settings) {
  const secured = storedHash(passwords);
  const auth =
    settings.AUTH_TOKEN && authentication({ type: 'http', scheme: 'bearer' }, bearerToken(...settings.AUTH_TOKEN));
  const Secured = v.object({ secured: v.string() });
  return {
    check: endpoint(POST('/check').and(json), {
      operationId: 'check',
      summary: 'Check a password against a hash: 200 if it matches, 417 if not',
      auth,
      body: v.object({ raw: v.string(), secured }),
      responses: { 200: null, 417: null },
    }),
    hash: endpoint(POST('/hash').and(json), {
      operationId: 'hash',
      summary: 'Make a hash of a password',
      auth,
      body: v.object({ raw: v.string() }),
      responses: { 200: Secured },
    }),
    verify: endpoint(POST('/verify').and(json), {
      operationId: 'verify',
      summary: 'Check a login, with null for a user who does not exist. Store `upgraded` in place of a weak hash',
      auth,
      body: v.object({ raw: v.string(), secured: v.nullable(secured) }),
      responses: { 200: v.object({ matches: v.boolean(), upgraded: v.optional(v.string()) }) },
    }),
    wrap: endpoint(POST('/wrap').and(json), {
      operationId: 'wrap',
      summary: 'Put a strong hash around a bare digest, or give any hash the current pepper',
      auth,
      body: Wrapping,
      responses: { 200: Secured },
    }),
  };
}

export type Endpoints = ReturnType<typeof passwordEndpoints>;
