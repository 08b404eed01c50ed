import { HttpError } from '../http/index.ts';
import { checkOptions, invalidArgument, Mono, monotonicNow } from '../reactive/index.ts';
import { BoundedCache, checkPositive } from '../support/index.ts';
import { type CallResult, Circuit, type CircuitState } from './circuit.ts';
import { isMistake, WebClientResponseError } from './errors.ts';
import type { ClientFilter } from './sender.ts';

/** When a circuit opens, and for how long. */
export interface CircuitBreakerOptions {
  /** How many of the most recent calls are considered. 20 by default, and at most 1,000. */
  readonly window?: number | undefined;
  /** The minimum number of calls before the circuit can open. By default 10, or `window` if that is smaller. */
  readonly minimumCalls?: number | undefined;
  /** The share of failed calls at which the circuit opens: above 0 and at most 1. 0.5 by default. */
  readonly failureRate?: number | undefined;
  /** How many milliseconds the circuit stays open before one trial call is allowed. 5,000 by default. */
  readonly openFor?: number | undefined;
}

/** A filter for a WebClient or a `proxy`. It also reports the state of its circuits. */
export interface CircuitBreaker extends ClientFilter {
  /**
   * Returns the worst state among the origins, and the number of refused calls. `metrics({ breakers })` reports both.
   */
  stats(): { readonly state: CircuitState; readonly refused: number };
}

const MOST_ORIGINS = 1000;

const byStatus = (status: number): CallResult => (status >= 500 ? 'failure' : status >= 400 ? 'none' : 'success');

function byError(error: unknown): CallResult {
  if (error instanceof WebClientResponseError) return byStatus(error.status);
  if (isMistake(error)) return 'none';
  // An HttpError is a local failure: the queue of calls is full, or the upload that is being forwarded has failed.
  return error instanceof HttpError || (error as Error | undefined)?.name === 'AbortError' ? 'none' : 'failure';
}

/**
 * Stops calling an origin while too many calls to that origin get no response or a 5xx. While the circuit is open,
 * calls fail at once with an `HttpError` that has status 503 and code `SLUICE_CIRCUIT_OPEN`. After `openFor`
 * milliseconds, one trial call is allowed. If the trial call succeeds, the circuit closes.
 *
 * Each origin has its own circuit, for up to 1,000 origins. With `retryWhen`, each attempt counts as a call. If the
 * last attempt finds the circuit open, the result is 503.
 */
export function circuitBreaker(options: CircuitBreakerOptions = {}): CircuitBreaker {
  checkOptions('circuitBreaker', options, ['window', 'minimumCalls', 'failureRate', 'openFor']);
  const { window = 20, minimumCalls = Math.min(10, window), failureRate = 0.5, openFor = 5000 } = options;
  checkPositive('minimumCalls', minimumCalls, checkPositive('window', window, 1000));
  if (!(failureRate > 0 && failureRate <= 1)) throw invalidArgument('failureRate must be above 0, and at most 1');
  const rules = { window, minimumCalls, failureRate, openFor: checkPositive('openFor', openFor) };
  const circuits = new BoundedCache<Circuit>(MOST_ORIGINS);
  let refused = 0;

  function circuitOf(origin: string): Circuit {
    const circuit = circuits.get(origin) ?? new Circuit(rules, monotonicNow);
    if (!circuits.has(origin)) circuits.set(origin, circuit);
    return circuit;
  }

  const filter: ClientFilter = (request, next) => {
    const circuit = circuitOf(request.origin);
    const { wait, state } = circuit;
    if (wait > 0) {
      refused++;
      const headers = { 'retry-after': state === 'open' ? Math.ceil(wait / 1000) : 1 };
      const detail = 'A service that this one needs is failing; try again shortly';
      return Mono.error(new HttpError(503, detail, { code: 'SLUICE_CIRCUIT_OPEN', headers }));
    }
    const record = circuit.enter();
    // A 4xx response to a trial call shows that the other service is back.
    const answered = (status: number): CallResult =>
      state !== 'closed' && status < 500 ? 'success' : byStatus(status);
    return next(request)
      .doOnNext(({ status }) => record(answered(status)))
      .doOnError((error) => record(byError(error)))
      .doOnCancel(() => record('none'));
  };

  const stats: CircuitBreaker['stats'] = () => {
    const states = [...circuits.values()].map(({ state }) => state);
    return { state: (['open', 'half-open'] as const).find((state) => states.includes(state)) ?? 'closed', refused };
  };
  return Object.assign(filter, { stats });
}
