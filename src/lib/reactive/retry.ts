import { checkCount, checkDuration, invalidArgument, SluiceError } from './core/errors.ts';
import { unawaited } from './core/hooks.ts';
import type { Publisher } from './core/publisher.ts';
import { type ErrorFilter, matchesError } from './operators/fallback.ts';
import { retryWhen } from './operators/resubscribe.ts';
import { failed } from './sources/scalar.ts';
import { delay } from './sources/timers.ts';

interface Policy {
  readonly attempts: number;
  readonly firstDelay: number;
  readonly maxDelay: number;
  readonly jitter: number;
  readonly filter?: ErrorFilter;
  readonly transient?: boolean;
  readonly beforeRetry?: (error: unknown, attempt: number) => void;
}

/**
 * An immutable policy for `retryWhen`. When no retries are left, the chain fails with `SLUICE_RETRIES_EXHAUSTED`, and
 * the error's `cause` is the last failure.
 */
export class Retry {
  private constructor(private readonly policy: Policy) {
    checkCount('The number of retries', policy.attempts, 0);
    checkDuration('The delay of a retry', policy.firstDelay);
    checkDuration('maxBackoff', policy.maxDelay);
    if (!(policy.jitter >= 0 && policy.jitter <= 1))
      throw invalidArgument(`jitter must be from 0 to 1, not ${policy.jitter}`);
  }

  /**
   * Retries up to `attempts` times. The wait starts at `firstDelay` milliseconds and doubles each time. Each wait
   * varies randomly by up to 50%, but is never shorter than `firstDelay`.
   */
  static backoff(attempts: number, firstDelay: number): Retry {
    return new Retry({ attempts, firstDelay, maxDelay: Infinity, jitter: 0.5 });
  }

  /** Retries up to `attempts` times, and waits `delay` milliseconds before each retry. */
  static fixedDelay(attempts: number, delay: number): Retry {
    return new Retry({ attempts, firstDelay: delay, maxDelay: delay, jitter: 0 });
  }

  /** Limits each wait to `maxDelay` milliseconds. */
  maxBackoff(maxDelay: number): Retry {
    return new Retry({ ...this.policy, maxDelay });
  }

  /** Sets how much a wait may vary randomly, as a fraction of the wait from 0 to 1. */
  jitter(jitter: number): Retry {
    return new Retry({ ...this.policy, jitter });
  }

  /** Retries only the errors that match the filter. Other errors are passed on unchanged. */
  filter(filter: ErrorFilter): Retry {
    return new Retry({ ...this.policy, filter });
  }

  /** Resets the retry count after each value. Use it for a long-lived stream that reconnects. */
  transientErrors(transient = true): Retry {
    return new Retry({ ...this.policy, transient });
  }

  /** Calls `beforeRetry` before each wait, with the error and the number of the retry, counted from 0. */
  doBeforeRetry(beforeRetry: (error: unknown, attempt: number) => void): Retry {
    return new Retry({ ...this.policy, beforeRetry });
  }

  /** @internal */
  applyTo<T>(source: Publisher<T>): Publisher<T> {
    const { policy } = this;
    return retryWhen(source, (error, attempt) => pause(policy, error, attempt), policy.transient === true);
  }
}

/** Returns the delay before retry number `attempt`, or a failing publisher if the error must not be retried. */
function pause(policy: Policy, error: unknown, attempt: number): Publisher<unknown> {
  const { attempts, firstDelay, maxDelay, jitter, filter, beforeRetry } = policy;
  if (!matchesError(filter, error)) return failed(error);
  if (attempt >= attempts) {
    return failed(
      new SluiceError('SLUICE_RETRIES_EXHAUSTED', `Still failing after ${attempts} retries; see the cause`, {
        cause: error,
      }),
    );
  }
  unawaited(beforeRetry?.(error, attempt));
  const nominal = Math.min(firstDelay * 2 ** Math.min(attempt, 64), maxDelay);
  const least = Math.max(Math.min(firstDelay, maxDelay), nominal * (1 - jitter));
  const most = Math.min(maxDelay, nominal * (1 + jitter));
  return delay(least + Math.random() * (most - least));
}
