// A recursive chain can be nested to any depth, and a signal takes stack frames at each level. To avoid a stack
// overflow, a Trampoline is inserted every few levels. On a deep stack, it defers signals until the stack has unwound.

import type { Ending } from './outlet.ts';
import type { Publisher, Subscriber } from './publisher.ts';
import { Queue } from './queue.ts';
import { Stage } from './stage.ts';

const LEVELS_APART = 32;
const MOST_ON_STACK = 4;
/**
 * Above this many deferred signals, they run at once. An endless source never lets the stack unwind, and would fill the
 * queue.
 */
const MOST_WAITING = 1024;

/** The nesting level of the publisher that is being subscribed to. */
let level = 0;
let onStack = 0;
const deferred = new Queue<() => void>();

function runDeferred(): void {
  while (deferred.size > 0) deferred.shift()();
}

function runNow(task: () => void): void {
  onStack++;
  try {
    task();
    if (onStack === 1) runDeferred();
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

  /** Runs or defers a signal. While one signal is deferred, later signals are deferred too, to keep their order. */
  private pass(signal: () => void): void {
    if (onStack === 0 || (onStack < MOST_ON_STACK && this.waiting === 0)) return runNow(signal);
    this.waiting++;
    deferred.push(() => {
      this.waiting--;
      const { context } = this.downstream;
      if (context) context.run(signal);
      else signal();
    });
    if (this.waiting > MOST_WAITING) runDeferred();
  }
}

/** The nesting level. An operator saves it at subscription, and passes it to `subscribeInside` later. */
export function currentLevel(): number {
  return level;
}

/** Subscribes to an inner publisher for an operator at `outerLevel`, through a Trampoline if the nesting is deep. */
export function subscribeInside<T>(outerLevel: number, publisher: Publisher<T>, subscriber: Subscriber<T>): void {
  if (outerLevel < LEVELS_APART) subscribeAt(outerLevel + 1, publisher, subscriber);
  else new Trampoline(subscriber).connect(publisher);
}
