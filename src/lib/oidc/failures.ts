import { badRequest, HttpError } from '../http/index.ts';
import { providerUnavailable } from './provider.ts';

export function staleSignIn(): HttpError {
  return badRequest(
    'SLUICE_STALE_SIGN_IN',
    'This sign-in has expired, was used already or began in another browser. Allow cookies, and sign in again',
  );
}

function causesOf(error: unknown): Error[] {
  return error instanceof Error ? [error, ...causesOf(error.cause)] : [];
}

/** The OAuth error code. It may come from a query, so only a short word is accepted. */
function oauthCodeOf(error: unknown): string | undefined {
  const { error: code, status } = Object(error) as { error?: unknown; status?: unknown };
  if (typeof code === 'string') return /^\w{1,64}$/.test(code) ? code : undefined;
  return status === 401 ? 'invalid_client or invalid_token' : undefined;
}

/** Maps a failure of openid-client to the browser's error. The library's errors can hold tokens, so only their messages are kept. */
export function signInFailure(error: unknown): HttpError {
  const causes = causesOf(error);
  const ours = causes.find((cause) => cause instanceof HttpError);
  if (ours) return ours;
  const code = oauthCodeOf(error);
  switch (code) {
    case 'invalid_grant':
      return staleSignIn();
    case 'access_denied':
      return new HttpError(403, 'The sign-in was cancelled or refused', { code: 'SLUICE_SIGN_IN_DENIED' });
    case 'server_error':
    case 'temporarily_unavailable':
      return providerUnavailable(`The provider answered ${code}`);
    default: {
      // A SyntaxError quotes the text that it could not parse.
      const messages = causes.filter((cause) => !(cause instanceof SyntaxError)).map((cause) => cause.message);
      const reason = [...messages, code].filter(Boolean).join(': ');
      return new HttpError(502, 'The identity provider did not complete the sign-in', {
        code: 'SLUICE_SIGN_IN_FAILED',
        cause: new Error(
          `${reason}; check clientId, clientSecret, clientAuthentication and scopes against the provider's settings`,
        ),
      });
    }
  }
}
