/** Consecutive slow responses before we assume queueing. */
const SLOW_STREAK = 12;
/** A queue that still grows at this many milliseconds of delay means overload. A burst's queue is shrinking by then. */
const BURST_DELAY = 100;
/** The milliseconds of queueing that are allowed while refusing, so that the route's resource is never idle. */
const TARGET_DELAY = 30;
/** Refusing ends after this many milliseconds without a refusal. */
const COOLDOWN = 1000;
const LEAST_LIMIT = 2;
/** The usual response time is a moving average over a period of about this many response times. */
const AVERAGING_PERIOD = 100;

/** A number of requests in flight, and the response time at that concurrency. */
interface LatencySample {
  readonly concurrency: number;
  readonly time: number;
}

/**
 * Learns from response times how many requests one route can have in flight. With a queue, the response time grows with
 * the concurrency. So `concurrency / time` is the route's capacity, which gives the concurrency for any target time.
 */
export class RouteLimit {
  inFlight = 0;
  private limit = Infinity;
  /** The response time without queueing. */
  private usual = 0;
  private usualWeight = 0;
  /** Moving averages over the last few responses. */
  private concurrency = 0;
  private time = 0;
  private lateInARow = 0;
  /** The highest concurrency since the last response that was not slow. */
  private peak = 0;
  private lastReleased = -Infinity;
  private lastAdmitted = -Infinity;
  private lastRefused = -Infinity;
  /** While refusing, the sample that a lower concurrency must improve on. */
  private baseline: LatencySample | undefined = undefined;

  /** Admits and counts a request, unless the route is full. */
  admit(now: number): boolean {
    const hasRoom = this.hasRoom(now);
    if (hasRoom) this.enter();
    return hasRoom;
  }

  hasRoom(now: number): boolean {
    const isRested = this.inFlight === 0 && now - this.lastReleased > 5 && now - this.lastRefused > COOLDOWN;
    if (isRested) [this.lateInARow, this.limit] = [0, Infinity];
    // An occasional request is admitted above the limit, to detect a recovery even if all other requests are stuck.
    if (this.inFlight >= this.limit && now - this.lastAdmitted < Math.max(200, 2 * this.usual)) {
      this.lastRefused = now;
      this.baseline ??= { concurrency: this.concurrency, time: this.time };
      this.limit = this.concurrencyFor(this.target);
      return false;
    }
    this.lastAdmitted = now;
    return true;
  }

  enter(): void {
    this.peak = Math.max(this.peak, ++this.inFlight);
  }

  release(now: number): void {
    this.inFlight--;
    this.lastReleased = now;
  }

  /** Learns from a request that was released. `concurrency` is `inFlight` as it was just after its admission. */
  record(now: number, time: number, concurrency: number, succeeded: boolean): void {
    const isFirst = this.usualWeight === 0;
    const isLate = !isFirst && time > 1.5 * this.usual + 5;
    // A quick failure does not show how long the work takes.
    if (!succeeded && !isLate) return;
    this.lateInARow = isLate ? this.lateInARow + 1 : 0;
    if (!isLate) this.peak = this.inFlight + 1;
    this.concurrency += (concurrency - this.concurrency) / (isFirst ? 1 : 8);
    this.time += (time - this.time) / (isFirst ? 1 : 8);
    if (now - this.lastRefused > COOLDOWN) this.baseline = undefined;
    if (succeeded && this.time < this.usual / 4) this.relearn();

    if (this.baseline) {
      this.limit = this.concurrencyFor(this.target);
      if (succeeded) this.checkThatRefusingHelps(this.baseline);
    } else if (this.lateInARow >= SLOW_STREAK) {
      this.limit = Math.max(this.peak, this.concurrencyFor(2 * this.usual + BURST_DELAY));
    } else {
      this.limit = Infinity;
      if (succeeded) this.learn(time, concurrency);
    }
  }

  private get target(): number {
    return 1.5 * this.usual + TARGET_DELAY;
  }

  private concurrencyFor(time: number): number {
    return Math.max(LEAST_LIMIT, (this.concurrency * time) / this.time);
  }

  /** Updates the usual time. A response at low concurrency has queued less, so it gets more weight. */
  private learn(time: number, concurrency: number): void {
    this.usualWeight = Math.min(AVERAGING_PERIOD, this.usualWeight + 1 / concurrency);
    this.usual += (time - this.usual) / concurrency / this.usualWeight;
  }

  /** Less concurrency shortens a queue. If the response time does not fall, the route itself has become slow. */
  private checkThatRefusingHelps(baseline: LatencySample): void {
    const { concurrency, time } = this;
    const isHalved = concurrency <= baseline.concurrency / 2;
    const isInVain = concurrency < LEAST_LIMIT + 0.5 || (isHalved && time > 0.75 * baseline.time);
    if (isInVain && time > 1.25 * this.target) this.relearn();
    else if (isHalved || concurrency >= 0.9 * baseline.concurrency)
      this.baseline = { concurrency: isHalved ? concurrency : Math.max(concurrency, baseline.concurrency), time };
  }

  private relearn(): void {
    [this.usual, this.usualWeight, this.lateInARow] = [this.time, 1, 0];
    [this.baseline, this.limit] = [undefined, Infinity];
  }
}
