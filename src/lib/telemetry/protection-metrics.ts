import type { CircuitBreaker } from '../client/index.ts';
import { Counter, family } from '../prometheus/index.ts';

export type Breakers = Readonly<Record<string, Pick<CircuitBreaker, 'stats'>>>;

/** Counts the stalls that a blocking-call detector announces, from now on. */
export function watchStalls(): Counter {
  const stalls = new Counter();
  const count = (route: unknown): void => stalls.add({ route: (route as string | undefined) ?? 'none' });
  process.getBuiltinModule('node:diagnostics_channel').subscribe('sluice.stall', count);
  return stalls;
}

export function protectionMetrics(refusals: Counter, stalls: Counter, breakers: Breakers): string {
  const all = Object.entries(breakers).map(([breaker, source]) => ({ breaker, ...source.stats() }));
  const states = all.flatMap(({ breaker, state: current }) =>
    ['closed', 'open', 'half-open'].map((state) => ({ labels: { breaker, state }, value: Number(state === current) })),
  );
  const refused = all.map(({ breaker, refused: value }) => ({ labels: { breaker }, value }));
  return [
    family('http_requests_refused_total', 'counter', 'Requests that were refused or timed out.', refusals.samples()),
    family('nodejs_eventloop_stalls_total', 'counter', 'Stalls that the detector saw.', stalls.samples()),
    family('circuit_breaker_state', 'gauge', '1 for the state that a breaker is in.', states),
    family('circuit_breaker_refused_calls_total', 'counter', 'Calls that were not sent.', refused),
  ].join('');
}
