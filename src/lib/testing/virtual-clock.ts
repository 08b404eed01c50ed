import { AsyncResource } from 'node:async_hooks';
import type { Disposable } from '../reactive/index.ts';

interface Timer {
  readonly due: number;
  readonly task: () => void;
}

/** Lets promises and tasks that are ready run, as they would between two real timers. */
const settle = (): Promise<void> => new Promise((resolve) => setImmediate(resolve));

/** A clock that moves only when it is told to. */
export class VirtualClock {
  /** Sorted with the latest timer first, so that the next timer can be popped from the end. */
  private readonly timers: Timer[] = [];
  private elapsed = 0;

  constructor(private readonly start: number) {}

  /** Milliseconds until the next timer, if there is one. */
  get untilNextTimer(): number | undefined {
    const next = this.timers.at(-1);
    return next && next.due - this.elapsed;
  }

  now(): number {
    return this.start + this.elapsed;
  }

  monotonic(): number {
    return this.elapsed;
  }

  setTimer(task: () => void, delay: number): Disposable {
    const timer = { due: this.elapsed + delay, task: AsyncResource.bind(task) };
    this.timers.splice(this.timers.findLastIndex(({ due }) => due > timer.due) + 1, 0, timer);
    return {
      dispose: () => {
        const index = this.timers.lastIndexOf(timer);
        if (index >= 0) this.timers.splice(index, 1);
      },
    };
  }

  /**
   * Moves the clock by `millis`, and runs the due timers in order. Timers that are due exactly at the end run only with
   * `inclusive`.
   */
  async advance(millis: number, inclusive: boolean, isOver: () => boolean): Promise<void> {
    const end = this.elapsed + millis;
    await settle();
    for (
      let next = this.timers.at(-1);
      next && (next.due < end || (inclusive && next.due === end));
      next = this.timers.at(-1)
    ) {
      if (isOver()) return;
      this.timers.pop();
      this.elapsed = next.due;
      next.task();
      await settle();
    }
    this.elapsed = end;
  }
}
