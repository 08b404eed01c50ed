import { challenge, HttpError } from '../http/index.ts';

// The error responses of RFC 6750. They quote nothing that the client sent.

function refusal(status: number, code: string, detail: string, parameters: Record<string, string> = {}): HttpError {
  const headers = { 'www-authenticate': challenge('Bearer', { realm: 'api', ...parameters }) };
  return new HttpError(status, detail, { code, headers });
}

export function missingToken(): HttpError {
  return refusal(401, 'SLUICE_MISSING_TOKEN', 'Send an access token, as Authorization: Bearer <token>');
}

export function malformedAuthorization(): HttpError {
  return refusal(400, 'SLUICE_INVALID_AUTHORIZATION', 'Authorization must be Bearer and one token, with no quotes', {
    error: 'invalid_request',
  });
}

export function invalidToken(detail: string): HttpError {
  return refusal(401, 'SLUICE_INVALID_TOKEN', detail, { error: 'invalid_token', error_description: detail });
}

export function insufficientScope(scopes: readonly string[]): HttpError {
  const scope = scopes.join(' ');
  return refusal(403, 'SLUICE_INSUFFICIENT_SCOPE', `The token needs these scopes: ${scope}`, {
    error: 'insufficient_scope',
    scope,
  });
}
