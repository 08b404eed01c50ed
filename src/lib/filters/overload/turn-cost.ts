/** The assumed cost of a refusal in milliseconds, until refusals have been timed. */
const USUAL_REFUSAL = 0.05;
/**
 * The cap on one refusal's measured time, because a longer pause is an outlier. Shorter pauses count, because a process
 * that shares its core has them all the time.
 */
const LONGEST_REFUSAL = 20;
/** Each cost is a moving average over about this many requests. */
const AVERAGING_PERIOD = 256;

/**
 * Estimates the thread time that a response and a refusal cost. A request's cost is the time until the next request
 * starts, so it includes the kernel's work.
 */
export class TurnCost {
  refusal: number = USUAL_REFUSAL;
  private work = 0;
  private answers = 0;
  /**
   * The longest single time in `work`. The average leaves it out, because it may be a stall that the load did not
   * cause.
   */
  private longest = 0;
  private since = 0;
  private isAnswering = false;

  get answer(): number {
    return (this.work - this.longest) / Math.max(1, this.answers - 1);
  }

  /**
   * Charges the elapsed time to the previous request. The new request counts as refused, unless `answering` is called.
   */
  next(now: number): void {
    const time = now - this.since;
    if (this.isAnswering) {
      this.work += time;
      this.longest = Math.max(this.longest, time);
    } else if (time > 0) {
      this.refusal += (Math.min(time, LONGEST_REFUSAL) - this.refusal) / AVERAGING_PERIOD;
    }
    this.since = now;
    this.isAnswering = false;
  }

  answering(): void {
    this.isAnswering = true;
    this.work -= this.work / AVERAGING_PERIOD;
    this.longest -= this.longest / AVERAGING_PERIOD;
    this.answers += 1 - this.answers / AVERAGING_PERIOD;
  }

  /**
   * Charges the rest of the turn to its responses, as their deferred work. After the loop was idle, earlier costs are
   * forgotten.
   */
  endTurn(now: number, answersInTurn: number, hasRested: boolean): void {
    if (hasRested) [this.work, this.longest, this.answers] = [0, 0, 0];
    else this.work += (now - this.since) * Math.min(1, this.answers / Math.max(1, answersInTurn));
    [this.since, this.isAnswering] = [now, false];
  }

  forgetRefusals(): void {
    this.refusal = USUAL_REFUSAL;
  }
}
