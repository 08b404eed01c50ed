// What a bundler gives a browser for `sluice/contract`: the contracts as plain descriptions, and the client on `fetch`.
// Only the server matches requests and checks a contract for mistakes, so that code is left out.
import { invalidArgument } from '../reactive/index.ts';
import { templateOf } from '../routing/index.ts';
import { Authentication } from './authentication.ts';
import type { Contract } from './contract.ts';
import type { SecurityScheme } from './security-scheme.ts';

export { FetchResponseError, fetchClientFor } from './client/fetch-client-for.ts';
export { bytesOf, eventsOf, formOf, socketOf, streamOf } from './contract.ts';

/** A predicate, reduced to the part that a client needs. */
interface Target {
  readonly method?: string;
  readonly template?: string;
  and(other: Target): Target;
}

const target = (fields: Omit<Target, 'and'>): Target => ({
  ...fields,
  and: (other) => target({ ...other, ...fields }),
});

const forMethod =
  (method: string) =>
  (pattern: string): Target =>
    target({ method, template: templateOf(pattern) });

export const [GET, HEAD, POST, PUT, PATCH, DELETE, OPTIONS] = [
  'GET',
  'HEAD',
  'POST',
  'PUT',
  'PATCH',
  'DELETE',
  'OPTIONS',
].map(forMethod);
export const accept = (): Target => target({});
export const contentType = accept;

export const endpoint = ({ method, template }: Target, contract: Contract): object => ({ contract, method, template });

export function authentication(scheme: SecurityScheme): Authentication<unknown> {
  return new Authentication([{ scheme, scopes: [] }], false, [], () => {
    throw invalidArgument('Only a server can look up the caller');
  });
}
