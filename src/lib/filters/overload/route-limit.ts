/** So many late answers in a row are a queue, and no chance. */
const STREAK = 12;
/** A queue that is still growing at so many milliseconds is overload. That of a burst is shrinking by then. */
const HARMLESS = 100;
/** The milliseconds of queue that are kept while refusing, so that the resource never runs dry. */
const RESERVE = 30;
/** Refusing ends after so many milliseconds without a refusal. */
const CALM = 1000;
const LEAST_LIMIT = 2;
/** The usual time is a mean over about so many of its own lengths. */
const MEMORY = 100;

/** A concurrency of requests in flight, and the time that an answer took in it. */
interface Reading {
  readonly concurrency: number;
  readonly time: number;
}

/**
 * Finds how many requests one route can have in flight, from how long its answers take. Behind a queue the time grows in
 * step with the concurrency, so `concurrency / time` is the route's capacity, and gives the concurrency that fits any target time.
 */
export class RouteLimit {
  inFlight = 0;
  private limit = Infinity;
  /** The time of an answer when nothing queues. */
  private usual = 0;
  private usualWeight = 0;
  /** Means over the last few answers. */
  private concurrency = 0;
  private time = 0;
  private lateInARow = 0;
  /** The largest concurrency since the last answer that was on time. */
  private peak = 0;
  private lastReleased = -Infinity;
  private lastAdmitted = -Infinity;
  private lastRefused = -Infinity;
  /** While refusing: the last reading that a smaller concurrency has yet to beat. */
  private toBeat: Reading | undefined = undefined;

  /** Counts a request in, unless the route is full. */
  admit(now: number): boolean {
    const hasRoom = this.hasRoom(now);
    if (hasRoom) this.enter();
    return hasRoom;
  }

  hasRoom(now: number): boolean {
    const isRested = this.inFlight === 0 && now - this.lastReleased > 5 && now - this.lastRefused > CALM;
    if (isRested) [this.lateInARow, this.limit] = [0, Infinity];
    // One now and then shows a recovery, even if all the others are stuck.
    if (this.inFlight >= this.limit && now - this.lastAdmitted < Math.max(200, 2 * this.usual)) {
      this.lastRefused = now;
      this.toBeat ??= { concurrency: this.concurrency, time: this.time };
      this.limit = this.crowdFor(this.target);
      return false;
    }
    this.lastAdmitted = now;
    return true;
  }

  enter(): void {
    this.peak = Math.max(this.peak, ++this.inFlight);
  }

  /** Counts a request out. */
  release(now: number): void {
    this.inFlight--;
    this.lastReleased = now;
  }

  /** Learns from a request that was released. `concurrency` is `inFlight` as it was just after its admission. */
  record(now: number, time: number, concurrency: number, succeeded: boolean): void {
    const isFirst = this.usualWeight === 0;
    const isLate = !isFirst && time > 1.5 * this.usual + 5;
    // A quick failure says nothing of how long the work takes.
    if (!succeeded && !isLate) return;
    this.lateInARow = isLate ? this.lateInARow + 1 : 0;
    if (!isLate) this.peak = this.inFlight + 1;
    this.concurrency += (concurrency - this.concurrency) / (isFirst ? 1 : 8);
    this.time += (time - this.time) / (isFirst ? 1 : 8);
    if (now - this.lastRefused > CALM) this.toBeat = undefined;
    if (succeeded && this.time < this.usual / 4) this.relearn();

    if (this.toBeat) {
      this.limit = this.crowdFor(this.target);
      if (succeeded) this.checkThatRefusingHelps(this.toBeat);
    } else if (this.lateInARow >= STREAK) {
      this.limit = Math.max(this.peak, this.crowdFor(2 * this.usual + HARMLESS));
    } else {
      this.limit = Infinity;
      if (succeeded) this.learn(time, concurrency);
    }
  }

  private get target(): number {
    return 1.5 * this.usual + RESERVE;
  }

  private crowdFor(time: number): number {
    return Math.max(LEAST_LIMIT, (this.concurrency * time) / this.time);
  }

  /** The smaller its concurrency, the less an answer has queued, and the more it counts. */
  private learn(time: number, concurrency: number): void {
    this.usualWeight = Math.min(MEMORY, this.usualWeight + 1 / concurrency);
    this.usual += (time - this.usual) / concurrency / this.usualWeight;
  }

  /** A queue shrinks with the concurrency. If the time does not, the route has only become slow. */
  private checkThatRefusingHelps(toBeat: Reading): void {
    const { concurrency, time } = this;
    const isHalved = concurrency <= toBeat.concurrency / 2;
    const isInVain = concurrency < LEAST_LIMIT + 0.5 || (isHalved && time > 0.75 * toBeat.time);
    if (isInVain && time > 1.25 * this.target) this.relearn();
    else if (isHalved || concurrency >= 0.9 * toBeat.concurrency)
      this.toBeat = { concurrency: isHalved ? concurrency : Math.max(concurrency, toBeat.concurrency), time };
  }

  private relearn(): void {
    [this.usual, this.usualWeight, this.lateInARow] = [this.time, 1, 0];
    [this.toBeat, this.limit] = [undefined, Infinity];
  }
}
