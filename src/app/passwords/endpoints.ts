import * as v from 'valibot';
import { contentType, type Endpoint, endpoint, POST } from '../../lib/contract/index.ts';
import { type CheckRequest, checkRequest, HashRequest } from './schemas.ts';

const json = contentType('application/json');

export type CheckEndpoint = Endpoint<{ body: CheckRequest; responses: { 200: null; 417: null } }, never>;

export function checkEndpoint(maxCost: number): CheckEndpoint {
  return endpoint(POST('/check').and(json), {
    operationId: 'check',
    summary: 'Check a password against a bcrypt hash: 200 if it matches, 417 if not',
    body: checkRequest(maxCost),
    responses: { 200: null, 417: null },
  });
}

export const hashEndpoint = endpoint(POST('/hash').and(json), {
  operationId: 'hash',
  summary: 'Make a bcrypt hash of a password',
  body: HashRequest,
  responses: { 200: v.object({ secured: v.string() }) },
});
