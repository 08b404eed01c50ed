/** `half-open` lets one call through, to learn whether the other service is back. */
export type CircuitState = 'closed' | 'open' | 'half-open';

interface CircuitRules {
  readonly window: number;
  readonly minimumCalls: number;
  readonly failureRate: number;
  readonly openFor: number;
}

/** What a call says about the other service's health. A cancelled call says nothing, which is `none`. */
export type CallResult = 'success' | 'failure' | 'none';

/** The state of the calls to one origin. */
export class Circuit {
  /**
   * Whether each recent call failed. Each change of state replaces the array, so results of older calls are ignored.
   */
  private failures: boolean[] = [];
  /** When the next trial call is allowed. It is `undefined` while the circuit is closed. */
  private probeAt: number | undefined = undefined;
  private isProbing = false;

  constructor(
    private readonly rules: CircuitRules,
    private readonly now: () => number,
  ) {}

  get state(): CircuitState {
    if (this.probeAt === undefined) return 'closed';
    return this.isProbing || this.wait === 0 ? 'half-open' : 'open';
  }

  /** Milliseconds until a call may pass. */
  get wait(): number {
    return this.probeAt === undefined ? 0 : Math.max(0, this.probeAt - this.now());
  }

  /** Admits a call, and returns the function that records the call's result. */
  enter(): (result: CallResult) => void {
    const isProbe = this.probeAt !== undefined;
    // If this trial call hangs, another trial is allowed after `openFor`.
    if (isProbe) this.change(this.now() + this.rules.openFor, true);
    const { failures } = this;
    return (result) => {
      if (failures !== this.failures) return;
      if (isProbe) this.afterProbe(result);
      else if (result !== 'none') this.count(result === 'failure');
    };
  }

  private afterProbe(result: CallResult): void {
    if (result === 'success') this.change(undefined);
    else this.change(this.now() + (result === 'failure' ? this.rules.openFor : 0));
  }

  private count(hasFailed: boolean): void {
    const { failures } = this;
    const { window, minimumCalls, failureRate, openFor } = this.rules;
    if (failures.push(hasFailed) > window) failures.shift();
    if (!hasFailed || failures.length < minimumCalls) return;
    if (failures.filter(Boolean).length >= failureRate * failures.length) this.change(this.now() + openFor);
  }

  private change(probeAt: number | undefined, isProbing = false): void {
    [this.probeAt, this.isProbing, this.failures] = [probeAt, isProbing, []];
  }
}
