// A chain that is made by recursion has no end to its length, and each signal would take a frame of the stack for each
// level. So every few levels a Trampoline stands in the chain, which on a deep stack puts the signal off until that has unwound.

import type { Ending } from './outlet.ts';
import type { Publisher, Subscriber } from './publisher.ts';
import { Queue } from './queue.ts';
import { Stage } from './stage.ts';

const LEVELS_APART = 32;
const MOST_ON_STACK = 4;
/** With so many signals waiting, they are passed on at once. Else an endless source would never let the stack unwind. */
const MOST_WAITING = 1024;

/** The level of the publisher that is being subscribed to. */
let level = 0;
let onStack = 0;
const putOff = new Queue<() => void>();

function runPutOff(): void {
  while (putOff.size > 0) putOff.shift()();
}

function runNow(task: () => void): void {
  onStack++;
  try {
    task();
    if (onStack === 1) runPutOff();
  } finally {
    onStack--;
  }
}

function subscribeAt<T>(inner: number, publisher: Publisher<T>, subscriber: Subscriber<T>): void {
  const outer = level;
  level = inner;
  try {
    publisher.subscribe(subscriber);
  } finally {
    level = outer;
  }
}

class Trampoline<T> extends Stage<T> {
  private waiting = 0;

  override connect(publisher: Publisher<T>): void {
    Object.assign(this.source, { releaseLate: this.downstream.releaseLate });
    this.start();
    this.pass(() => subscribeAt(0, publisher, this.source));
  }

  protected onValue(value: T): void {
    this.pass(() => this.emit(value));
  }

  protected override onSourceEnd(ending: Ending): void {
    this.pass(() => this.end(ending));
  }

  protected override onRequest(count: number): void {
    this.pass(() => this.source.request(count));
  }

  protected override onRelease(): void {
    this.pass(() => this.source.cancel());
  }

  /** Signals keep their order: once one waits, so do the next. */
  private pass(signal: () => void): void {
    if (onStack === 0 || (onStack < MOST_ON_STACK && this.waiting === 0)) return runNow(signal);
    this.waiting++;
    putOff.push(() => {
      this.waiting--;
      const { context } = this.downstream;
      if (context) context.run(signal);
      else signal();
    });
    if (this.waiting > MOST_WAITING) runPutOff();
  }
}

/** What an operator notes when it is subscribed to, for `subscribeInside`. */
export function currentLevel(): number {
  return level;
}

/** Subscribes to a publisher for an operator at `outerLevel`. */
export function subscribeInside<T>(outerLevel: number, publisher: Publisher<T>, subscriber: Subscriber<T>): void {
  if (outerLevel < LEVELS_APART) subscribeAt(outerLevel + 1, publisher, subscriber);
  else new Trampoline(subscriber).connect(publisher);
}
