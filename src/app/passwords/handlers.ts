import type { HandlerOf } from '../../lib/contract/index.ts';
import { ServerResponse } from '../../lib/index.ts';
import type { CheckEndpoint, hashEndpoint } from './endpoints.ts';
import type { Hasher } from './hasher.ts';

const MATCH = ServerResponse.ok().build();
const MISMATCH = ServerResponse.status(417).build();

export function checkPassword(hasher: Hasher): HandlerOf<CheckEndpoint> {
  return (_, { body }) => hasher.run.matches(body.raw, body.secured).map((matches) => (matches ? MATCH : MISMATCH));
}

export function hashPassword(hasher: Hasher, cost: number): HandlerOf<typeof hashEndpoint> {
  return (_, { body }) =>
    hasher.run
      .hash(body.raw, cost)
      .map((secured) => ServerResponse.ok().header('cache-control', 'no-store').bodyValue({ secured }));
}
