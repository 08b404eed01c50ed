const MEAN_INTERVAL = 2 * 2 ** 20;

const interval = (): number => MEAN_INTERVAL * (0.5 + Math.random());

/**
 * uWS buffers responses without a limit for a client that keeps sending requests and never reads. Detecting that is
 * slow, so only one response in about 2 MiB is checked. The choice is random, so that a client cannot avoid the check.
 */
export class BacklogCheck {
  private left = interval();

  /** Counts a response's bytes, and returns whether this response must be checked. */
  isDue(bytes: number): boolean {
    this.left -= bytes;
    if (this.left > 0) return false;
    this.left = interval();
    return true;
  }
}
