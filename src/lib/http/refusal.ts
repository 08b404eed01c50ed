import { httpErrorOf } from './http-error.ts';

const REFUSALS = {
  SLUICE_OVERLOADED: 'overload',
  SLUICE_RATE_LIMITED: 'rate_limit',
  SLUICE_CIRCUIT_OPEN: 'circuit_open',
  SLUICE_DEADLINE: 'timeout',
} as const;

/** Why the service protected itself from a request, as metrics and the request log name it. */
export type Refusal = (typeof REFUSALS)[keyof typeof REFUSALS];

export function refusalOf(error: unknown): Refusal | undefined {
  const { code } = httpErrorOf(error) ?? {};
  return code !== undefined && Object.hasOwn(REFUSALS, code) ? REFUSALS[code as keyof typeof REFUSALS] : undefined;
}
