/** The milliseconds of work that a burst may bring at once. */
const LONGEST_TURN = 500;
/** A burst makes one long turn, and shorter ones follow it. After a turn of this length, a longer one means overload. */
const LONG_TURN = 50;
const HARMLESS_TURN = 130;
/** The milliseconds that a turn should take while refusing. A request waits for about two. */
const TARGET = 35;
/** Refusing ends after so many milliseconds without a refusal. */
const CALM = 1000;
/** A long turn with fewer requests is one slow call, or a pause, and no queue. */
const CROWD = 8;
const LEAST_QUOTA = 2;

/**
 * Keeps the turns of the event loop short. Requests for a busy thread queue in the kernel, out of sight of any count of
 * those in flight. They come out a turn's worth at a time, so their wait is the length of a turn.
 */
export class TurnLimit {
  private startedAt = 0;
  private idleAtStart = 0;
  private admitted = 0;
  private allowed = LONGEST_TURN;
  /** Milliseconds of a turn for each request that it takes in. */
  private cost = 0;
  private quota = Infinity;
  private lastRefused = -Infinity;

  /** `idle` is all the time that the loop has spent waiting so far. */
  beginTurn(now: number, idle: number): void {
    // A loop that has had time to wait has no queue, however long its last turn was.
    const length = idle - this.idleAtStart > 1 ? 0 : now - this.startedAt;
    const cost = length / Math.max(1, this.admitted);
    // Work that handlers put off until later in the turn shows only now.
    const isGrowing = length > 1.5 * this.allowed && this.admitted >= CROWD;
    const wasRefusing = now - this.lastRefused < CALM;
    this.cost = wasRefusing ? (this.cost + cost) / 2 : cost;
    this.quota = isGrowing || wasRefusing ? Math.max(LEAST_QUOTA, TARGET / Math.max(this.cost, 1e-6)) : Infinity;
    this.allowed = length > LONG_TURN ? Math.min(LONGEST_TURN, Math.max(HARMLESS_TURN, 0.75 * length)) : LONGEST_TURN;
    [this.startedAt, this.idleAtStart, this.admitted] = [now, idle, 0];
  }

  hasRoom(now: number): boolean {
    if (this.admitted < this.quota && (this.admitted < CROWD || now - this.startedAt < this.allowed)) return true;
    this.lastRefused = now;
    return false;
  }

  count(): void {
    this.admitted++;
  }
}
