import type { HandlerOf } from '../../lib/contract/index.ts';
import { HttpError, ServerResponse } from '../../lib/index.ts';
import { type Passwords, UnusableHashError } from '../../lib/passwords/index.ts';
import type { Endpoints } from './endpoints.ts';

type Handlers = { readonly [Name in keyof Endpoints]: HandlerOf<Endpoints[Name]> };

const MATCH = ServerResponse.ok().build();
const MISMATCH = ServerResponse.status(417).build();
const UNCACHED = ServerResponse.ok().header('cache-control', 'no-store');

/** Turns an unusable hash into the same 400 that the other routes give. */
function asBadRequest(error: unknown): unknown {
  if (!(error instanceof UnusableHashError)) return error;
  const issues = [{ in: 'body', path: 'secured', message: error.message }];
  return new HttpError(400, `The request is not valid: secured: ${error.message}`, {
    code: 'SLUICE_INVALID_VALUE',
    extensions: { issues },
  });
}

export function passwordHandlers(passwords: Passwords): Handlers {
  return {
    check: (_, { body }) => passwords.check(body.raw, body.secured).map((matches) => (matches ? MATCH : MISMATCH)),
    hash: (_, { body }) => passwords.hash(body.raw).map((secured) => UNCACHED.bodyValue({ secured })),
    verify: (_, { body }) => passwords.verify(body.raw, body.secured).map((verdict) => UNCACHED.bodyValue(verdict)),
    wrap: (_, { body }) =>
      passwords
        .wrap(body)
        .onErrorMap(asBadRequest)
        .map((secured) => UNCACHED.bodyValue({ secured })),
  };
}
