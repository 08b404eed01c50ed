import { Counter, family } from '../prometheus/index.ts';

/** These show how far a migration of hashes has come. Every label comes from a fixed list, which bounds the series. */
export type Counters = Readonly<Record<'checks' | 'renewals' | 'refusals', Counter>>;

export const createCounters = (): Counters => ({
  checks: new Counter(),
  renewals: new Counter(),
  refusals: new Counter(),
});

/** The counters in Prometheus's text format. */
export function metricsOf({ checks, renewals, refusals }: Counters): string {
  return [
    family(
      'password_checks_total',
      'counter',
      'Passwords that were checked, by the format of the stored hash.',
      checks.samples(),
    ),
    family(
      'password_renewals_total',
      'counter',
      'Matches whose hash was due for renewal, by its format.',
      renewals.samples(),
    ),
    family(
      'password_refusals_total',
      'counter',
      'Stored hashes that could not be used, by the reason.',
      refusals.samples(),
    ),
  ].join('');
}
