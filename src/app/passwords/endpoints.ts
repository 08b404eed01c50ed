import * as v from 'valibot';
import { contentType, endpoint, POST } from '../../lib/contract/index.ts';
import type { Settings } from '../settings.ts';
import { newPassword, storedHash } from './schemas.ts';

const json = contentType('application/json');

/** `raw` has no length limit in a check: a long password that was stored by its first 72 bytes must still match. */
export function passwordEndpoints(settings: Settings) {
  const secured = storedHash(settings);
  return {
    check: endpoint(POST('/check').and(json), {
      operationId: 'check',
      summary: 'Check a password against a hash: 200 if it matches, 417 if not',
      body: v.object({ raw: v.string(), secured }),
      responses: { 200: null, 417: null },
    }),
    hash: endpoint(POST('/hash').and(json), {
      operationId: 'hash',
      summary: 'Make a hash of a password',
      body: v.object({ raw: newPassword(settings) }),
      responses: { 200: v.object({ secured: v.string() }) },
    }),
    verify: endpoint(POST('/verify').and(json), {
      operationId: 'verify',
      summary: 'Check a login, with null for a user who does not exist. Store `upgraded` in place of a weak hash',
      body: v.object({ raw: v.string(), secured: v.nullable(secured) }),
      responses: { 200: v.object({ matches: v.boolean(), upgraded: v.optional(v.string()) }) },
    }),
  };
}

export type Endpoints = ReturnType<typeof passwordEndpoints>;
