import { AssertionError } from 'node:assert';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Context, Subscriber, Subscription } from '../reactive/index.ts';
import { type Signal, type Step, showSignal } from './steps.ts';
import type { VirtualClock } from './virtual-clock.ts';

/** The most signals that may wait to be checked. An endless source would otherwise fill memory while a step waits. */
const MOST_UNCHECKED = 1_000_000;

/** One run of a script. Signals are checked as they come, so that a script can stop an endless synchronous source. */
export class Verification implements Subscriber<unknown> {
  private subscription: Subscription | undefined = undefined;
  private signals: Signal[] = [];
  private checked = 0;
  private demand = 0;
  private position = 0;
  private repeats = 0;
  private busy = false;
  private over = false;

  constructor(
    private readonly steps: readonly Step[],
    private readonly initialRequest: number,
    readonly context: Context | undefined,
    private readonly clock: VirtualClock | undefined,
    private readonly finish: (failure?: { readonly error: unknown }) => void,
  ) {}

  onSubscribe(subscription: Subscription): void {
    this.subscription = subscription;
    if (this.initialRequest > 0) this.request(this.initialRequest);
    // Later steps wait until the source has finished subscribing.
    queueMicrotask(() => this.advance());
  }

  onNext(value: unknown): void {
    const signal = { kind: 'next', value } as const;
    if (--this.demand < 0) this.fail(`got ${showSignal(signal)}, which was never requested`);
    else if (this.signals.length - this.checked >= MOST_UNCHECKED)
      this.fail(`more than ${MOST_UNCHECKED} values came meanwhile; request fewer`);
    else this.receive(signal);
  }

  onError(error: unknown): void {
    this.receive({ kind: 'error', error });
  }

  onComplete(): void {
    this.receive({ kind: 'complete' });
  }

  timeOut(millis: number): void {
    const step = this.steps[this.position];
    const untilTimer = this.clock?.untilNextTimer;
    const hints = [
      this.demand === 0 ? '; there is no demand, so thenRequest may be missing' : '',
      untilTimer === undefined ? '' : `; the next virtual timer is ${untilTimer} ms away, so thenAwait may be missing`,
    ];
    this.fail(
      step?.kind === 'expect'
        ? `expected ${step.wanted}, but nothing came in ${millis} ms${hints.join('')}`
        : `not over in ${millis} ms`,
    );
  }

  private receive(signal: Signal): void {
    if (this.over) return;
    this.signals.push(signal);
    this.advance();
  }

  private request(count: number): void {
    this.demand += count;
    this.subscription?.request(count);
  }

  private advance(): void {
    try {
      while (!this.busy && !this.over) {
        const step = this.steps[this.position];
        if (step === undefined) this.end();
        else if (!this.take(step)) return;
      }
    } catch (error) {
      this.end({ error });
    }
  }

  /** Returns `false` if the step needs a signal that has not come. */
  private take(step: Step): boolean {
    if (step.kind === 'expect' || step.kind === 'skip') return this.check(step);
    if (step.kind === 'run' || step.kind === 'wait' || step.kind === 'silence') {
      this.holdFor(() => (step.kind === 'run' ? step.action() : this.pass(step.millis, step.kind === 'silence')));
      return true;
    }
    this.position++;
    if (step.kind === 'request') this.request(step.count);
    else this.subscription?.cancel();
    return true;
  }

  private check(step: Step & { readonly kind: 'expect' | 'skip' }): boolean {
    const signal = this.signals[this.checked];
    if (signal === undefined) return false;
    const accepted = step.accepts(signal);
    if (accepted && ++this.checked === this.signals.length) [this.signals, this.checked] = [[], 0];
    if (step.kind === 'skip') {
      if (!accepted) this.position++;
    } else if (!accepted) {
      const progress = step.times > 1 ? ` after ${this.repeats} of them` : '';
      this.fail(`expected ${step.wanted}, but got ${showSignal(signal)}${progress}`, signal, step.expected);
    } else if (++this.repeats === step.times) {
      this.repeats = 0;
      this.position++;
    }
    return true;
  }

  /**
   * Pauses the script until `action` has finished. The action runs in a microtask, never inside the previous signal.
   */
  private holdFor(action: () => unknown): void {
    this.busy = true;
    Promise.resolve()
      .then(action)
      .then(
        () => {
          this.busy = false;
          this.position++;
          this.advance();
        },
        (error: unknown) => this.end({ error }),
      );
  }

  /**
   * Lets `millis` pass. With `inSilence`, a signal fails the step, unless its virtual timer is due exactly at the end.
   */
  private async pass(millis: number, inSilence: boolean): Promise<void> {
    const { clock } = this;
    await (clock ? clock.advance(millis, !inSilence, () => this.over) : sleep(millis));
    if (!inSilence) return;
    const signal = this.signals[this.checked];
    if (signal) this.fail(`expected no signal for ${millis} ms, but got ${showSignal(signal)}`, signal);
    await clock?.advance(0, true, () => this.over);
  }

  private fail(problem: string, signal?: Signal, expected?: unknown): void {
    const message = `Step ${this.position + 1}, ${this.steps[this.position]?.name ?? 'the end'}: ${problem}`;
    const compared = signal?.kind === 'next' && expected !== undefined ? { actual: signal.value, expected } : {};
    const error = new AssertionError({ message, ...compared, operator: 'StepVerifier' });
    this.end({ error: signal?.kind === 'error' ? Object.assign(error, { cause: signal.error }) : error });
  }

  private end(failure?: { readonly error: unknown }): void {
    if (this.over) return;
    this.over = true;
    if (failure) this.subscription?.cancel();
    this.finish(failure);
  }
}
