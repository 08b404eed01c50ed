// The import keeps the real function when a test replaces the global timers.
import { setImmediate } from 'node:timers';
import { Scope } from '../../reactive/index.ts';

const MOST_HELD = 32;
/** A response is held only if the last write was less than this many milliseconds ago. */
const BUSY_WITHIN = 1;

/**
 * Groups the socket writes of a busy server. Writes that follow each other cost much less CPU time than writes with
 * handlers between them. A held write waits at most until the next turn of the event loop.
 */
export class Outbox {
  private held: { readonly scope: Scope; readonly write: () => void }[] = [];
  private lastWrite = -Infinity;
  private isScheduled = false;

  /** Runs `write` now or soon, in the caller's async scope. */
  add(write: () => void): void {
    if (this.held.length >= MOST_HELD || this.isOverdue) return this.flush(write);
    this.held.push({ scope: new Scope(), write });
    if (this.isScheduled) return;
    this.isScheduled = true;
    setImmediate(() => {
      this.isScheduled = false;
      if (this.held.length > 0) this.flush();
    });
  }

  /** Called before a handler starts, so that a turn with many slow handlers does not delay the held writes. */
  flushIfOverdue(): void {
    if (this.held.length > 0 && this.isOverdue) this.flush();
  }

  private get isOverdue(): boolean {
    return performance.now() - this.lastWrite >= BUSY_WITHIN;
  }

  private flush(last?: () => void): void {
    const { held } = this;
    this.held = [];
    for (const { scope, write } of held) scope.run(write);
    last?.();
    this.lastWrite = performance.now();
  }
}
