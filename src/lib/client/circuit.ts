/** `half-open` lets one call through, to learn whether the other service is back. */
export type CircuitState = 'closed' | 'open' | 'half-open';

export interface CircuitRules {
  readonly window: number;
  readonly minimumCalls: number;
  readonly failureRate: number;
  readonly openFor: number;
}

/** What a call showed of the other service. One that its caller gave up shows nothing. */
export type Verdict = 'success' | 'failure' | 'none';

/** The state of the calls to one origin. */
export class Circuit {
  /** Whether each of the last calls failed. It is replaced at each change of state, so that late verdicts go nowhere. */
  private failures: boolean[] = [];
  /** Set while it is not closed. */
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

  /** Lets a call pass, and gives the function that takes its verdict. */
  enter(): (verdict: Verdict) => void {
    const isProbe = this.probeAt !== undefined;
    // A probe that hangs is followed by another.
    if (isProbe) this.change(this.now() + this.rules.openFor, true);
    const { failures } = this;
    return (verdict) => {
      if (failures !== this.failures) return;
      if (isProbe) this.afterProbe(verdict);
      else if (verdict !== 'none') this.count(verdict === 'failure');
    };
  }

  private afterProbe(verdict: Verdict): void {
    if (verdict === 'success') this.change(undefined);
    else this.change(this.now() + (verdict === 'failure' ? this.rules.openFor : 0));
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
