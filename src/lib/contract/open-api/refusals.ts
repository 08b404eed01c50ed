import { type Contract, PARAMETER_PARTS } from '../contract.ts';

const TEXT = { type: 'string' };
const ISSUE = { type: 'object', required: ['path', 'message'], properties: { in: TEXT, path: TEXT, message: TEXT } };

/** The JSON Schema of an `HttpError`'s body. */
export const PROBLEM = {
  type: 'object',
  required: ['type', 'title', 'status', 'detail', 'code'],
  properties: {
    type: TEXT,
    title: TEXT,
    status: { type: 'integer' },
    detail: TEXT,
    code: TEXT,
    issues: { type: 'array', items: ISSUE },
  },
};

/** Describes each error status that Sluice itself may send before an endpoint's handler runs. */
export function refusalsOf(contract: Contract): Readonly<Record<string, string>> {
  const { auth, body } = contract;
  const hasScopes = auth && [auth, ...auth.authenticators].some(({ scopes }) => scopes.length > 0);
  return {
    ...((body || PARAMETER_PARTS.some((part) => contract[part])) && { 400: 'The request is not valid' }),
    ...(auth && { 401: auth.isOptional ? 'The credential is not valid' : 'The credential is missing or not valid' }),
    ...(hasScopes && { 403: 'The caller lacks a scope' }),
    ...(body && { 413: 'The body is too large', 415: "The body's type or encoding is not supported" }),
  };
}
