import { TurnCost } from './turn-cost.ts';

/** The milliseconds of work that a burst may cause in one turn of the event loop. */
const LONGEST_TURN = 500;
/** A burst causes one long turn, and then shorter turns. After a turn of this length, a longer turn means overload. */
const LONG_TURN = 50;
const HARMLESS_TURN = 130;
/** The target length of a turn in milliseconds while refusing. A request waits for about two turns. */
const TARGET = 35;
/** Refusing ends after this many milliseconds without a refusal. */
const COOLDOWN = 1000;
/** A long turn with fewer requests than this is caused by a slow call or a pause, and not by a queue. */
const LEAST_QUEUED = 8;
const LEAST_QUOTA = 2;
/** Refusing helps only if a response costs at least this many times as much as a refusal. */
const LEAST_SAVING = 4;
/** The share of the thread's time that refusals may use. Callers that retry at once would otherwise use all of it. */
const REFUSALS_SHARE = 1 / 8;
/** The most milliseconds of refusal time that can be saved up, to clear the queue at the start of an overload. */
const MOST_SAVED = 250;
/**
 * When the saved time is spent, refusing waits until this many milliseconds are saved. A shorter period could fit
 * between two pauses of the process, and make refusals seem cheaper than they are.
 */
const LEAST_SAVED = 50;
/**
 * If requests cost less than this many milliseconds each, a burst is so large that it arrives over several long turns.
 */
const SMALL_COST = 1;
const LONGEST_BURST = 1500;

/**
 * Keeps the turns of the event loop short. Requests for a busy thread queue in the kernel, where a count of requests in
 * flight cannot see them. Each turn reads the queued requests, so their wait is the length of a turn.
 */
export class TurnLimit {
  private readonly cost = new TurnCost();
  private startedAt = -Infinity;
  private idleAtStart = -Infinity;
  /** When the current series of long turns started. */
  private busySince = 0;
  private saved = MOST_SAVED;
  private savedAt = 0;
  private isSpent = false;
  private admitted = 0;
  private allowed = LONGEST_TURN;
  private quota = Infinity;
  private lastRefused = -Infinity;

  /** `idle` is the event loop's total idle time so far. */
  beginTurn(now: number, idle: number): void {
    // An event loop that has been idle has no queue, however long its last turn was.
    const hasRested = idle - this.idleAtStart > 1;
    const length = hasRested ? 0 : now - this.startedAt;
    // Work that handlers deferred until later in the previous turn can be measured only now.
    const isGrowing = length > 1.5 * this.allowed && this.admitted >= LEAST_QUEUED;
    const wasRefusing = now - this.lastRefused < COOLDOWN;
    this.cost.endTurn(now, this.admitted, hasRested && !wasRefusing);
    if (!wasRefusing) this.cost.forgetRefusals();
    if (length <= LONG_TURN) this.busySince = now;
    this.quota = isGrowing || wasRefusing ? Math.max(LEAST_QUOTA, TARGET / Math.max(this.cost.answer, 1e-6)) : Infinity;
    this.allowed = length > LONG_TURN ? Math.min(LONGEST_TURN, Math.max(HARMLESS_TURN, 0.75 * length)) : LONGEST_TURN;
    [this.startedAt, this.idleAtStart, this.admitted] = [now, idle, 0];
  }

  /** Call this once for each request. The request counts as refused, unless `count` is called next. */
  hasRoom(now: number): boolean {
    this.cost.next(now);
    this.saved = Math.min(MOST_SAVED, this.saved + (now - this.savedAt) * REFUSALS_SHARE) - this.cost.refusal;
    this.savedAt = now;
    this.isSpent = this.saved < (this.isSpent ? LEAST_SAVED : 0);
    if (this.admitted < this.quota && (this.admitted < LEAST_QUEUED || now - this.startedAt < this.allowed))
      return true;
    if (!this.gainsByRefusing(now)) return true;
    this.lastRefused = now;
    return false;
  }

  count(): void {
    this.admitted++;
    this.saved += this.cost.refusal;
    this.cost.answering();
  }

  /** Whether a route's limit may refuse a request. It may if the thread has spare time, or if refusing saves time. */
  affordsRefusal(now: number): boolean {
    return now - this.busySince < LONG_TURN || this.gainsByRefusing(now);
  }

  private gainsByRefusing(now: number): boolean {
    const { answer, refusal } = this.cost;
    if (answer < LEAST_SAVING * refusal) return false;
    const isBurst = answer < SMALL_COST && now - this.busySince < LONGEST_BURST && now - this.lastRefused > COOLDOWN;
    return !isBurst && !this.isSpent;
  }
}
