import { AssertionError } from 'node:assert';
import { isDeepStrictEqual } from 'node:util';
import { type Context, checkOptions, type Publisher, withClock } from '../reactive/index.ts';
import { checkedBy, type ErrorExpectation, isExpectedError, type Signal, type Step, show } from './steps.ts';
import { Verification } from './verification.ts';
import { VirtualClock } from './virtual-clock.ts';

/** How a StepVerifier subscribes, and how long it waits. */
export interface VerifierOptions {
  /** How many values to request at subscription. By default all values are requested. With 0, none are requested. */
  readonly initialRequest?: number | undefined;
  /** The Context that the publisher's operators see. */
  readonly context?: Context | undefined;
  /** How long the whole script may take in real milliseconds. 5,000 by default. */
  readonly timeout?: number | undefined;
}

const OPTIONS = ['initialRequest', 'context', 'timeout'] as const;

interface Script<T> {
  readonly source: () => Publisher<T>;
  readonly options: VerifierOptions;
  /** Where virtual time begins; `undefined` for real time. */
  readonly virtualStart: number | undefined;
  readonly steps: readonly Step[];
}

/** A finished script, which is ready to run. */
export interface Verifiable {
  /** Subscribes and runs the script. It rejects with an AssertionError at the first step that fails. */
  verify(): Promise<void>;
}

function run<T>({ source, options, virtualStart, steps }: Script<T>): Promise<void> {
  const { initialRequest = Infinity, context, timeout = 5000 } = options;
  const clock = virtualStart === undefined ? undefined : new VirtualClock(virtualStart);
  const callers = new Error().stack?.replace(/^.*\n.*\n/, '');
  return new Promise((resolve, reject) => {
    const verification = new Verification(steps, initialRequest, context, clock, (failure) => {
      clearTimeout(timer);
      if (failure === undefined) return resolve();
      const { error } = failure;
      // The error's own stack shows only library code, so it is replaced with the stack of the test.
      if (error instanceof AssertionError && error.operator === 'StepVerifier')
        error.stack = `${error.name}: ${error.message}\n${callers}`;
      reject(error);
    });
    const timer = setTimeout(() => verification.timeOut(timeout), timeout);
    try {
      if (clock) withClock(clock, () => source().subscribe(verification));
      else source().subscribe(verification);
    } catch (error) {
      clearTimeout(timer);
      reject(error);
    }
  });
}

/**
 * An immutable script of what a Publisher should do. Nothing runs until you call a `verify` method. Await its result.
 *
 * @example
 * ```ts
 * import { Mono } from 'sluice';
 * import { StepVerifier } from 'sluice/testing';
 *
 * await StepVerifier.withVirtualTime(() => Mono.delay(60_000)).thenAwait(60_000).expectNext(0).verifyComplete();
 * ```
 */
export class StepVerifier<T> {
  private constructor(private readonly script: Script<T>) {}

  /** Begins a script that runs in real time. */
  static create<T>(publisher: Publisher<T>, options: VerifierOptions = {}): StepVerifier<T> {
    checkOptions('StepVerifier.create', options, OPTIONS);
    return new StepVerifier({ source: () => publisher, options, virtualStart: undefined, steps: [] });
  }

  /**
   * Begins a script that runs in virtual time. Time passes only in `thenAwait` and `expectNoEvent`, without real
   * waiting. The virtual clock applies only to what `source` starts, so such tests can run concurrently. The clock
   * begins at `start`, which is the Unix epoch by default.
   */
  static withVirtualTime<T>(
    source: () => Publisher<T>,
    options: VerifierOptions & { readonly start?: Date | number } = {},
  ): StepVerifier<T> {
    checkOptions('StepVerifier.withVirtualTime', options, [...OPTIONS, 'start']);
    return new StepVerifier({ source, options, virtualStart: Number(options.start ?? 0), steps: [] });
  }

  /** Expects these values next, in order. Values are compared by deep equality. */
  expectNext(...values: readonly T[]): StepVerifier<T> {
    return this.with(
      ...values.map(
        (expected): Step => ({
          ...valueStep('expectNext', `onNext(${show(expected)})`, (value) => isDeepStrictEqual(value, expected)),
          expected,
        }),
      ),
    );
  }

  /** Expects `count` more values, whatever they are. */
  expectNextCount(count: number): StepVerifier<T> {
    return count === 0
      ? this
      : this.with({ ...valueStep('expectNextCount', `${count} values`, () => true), times: count });
  }

  /** Expects the next signal to be a value that passes the test. */
  expectNextMatches(predicate: (value: T) => boolean): StepVerifier<T> {
    return this.with(valueStep('expectNextMatches', `a value that passes ${show(predicate)}`, predicate));
  }

  /** Expects a value, and passes it to your own assertions. */
  assertNext(assertions: (value: T) => void): StepVerifier<T> {
    const passes = (value: T): boolean => {
      checkedBy('assertNext', assertions, value);
      return true;
    };
    return this.with(valueStep('assertNext', 'a value', passes));
  }

  /** Skips values for as long as they match the predicate. */
  thenConsumeWhile(predicate: (value: T) => boolean): StepVerifier<T> {
    return this.with({
      name: 'thenConsumeWhile',
      kind: 'skip',
      accepts: (signal) => signal.kind === 'next' && checkedBy('thenConsumeWhile', predicate, signal.value as T),
    });
  }

  /** Expects no value, completion or error for `millis` milliseconds. */
  expectNoEvent(millis: number): StepVerifier<T> {
    return this.with({ name: 'expectNoEvent', kind: 'silence', millis });
  }

  /**
   * Waits `millis` milliseconds, which is instant in virtual time. Signals that arrive meanwhile are kept for later
   * steps.
   */
  thenAwait(millis: number): StepVerifier<T> {
    return this.with({ name: 'thenAwait', kind: 'wait', millis });
  }

  /** Requests `count` more values. Use this step in a script that has a small `initialRequest`. */
  thenRequest(count: number): StepVerifier<T> {
    return this.with({ name: 'thenRequest', kind: 'request', count });
  }

  /** Runs an action, such as emitting a test value. If the action is asynchronous, the script waits for it. */
  thenRun(action: () => unknown): StepVerifier<T> {
    return this.with({ name: 'thenRun', kind: 'run', action });
  }

  /** Ends the script by cancelling. */
  thenCancel(): Verifiable {
    return this.last({ name: 'thenCancel', kind: 'cancel' });
  }

  /** Ends the script by expecting completion as the next signal. */
  expectComplete(): Verifiable {
    return this.last({
      name: 'expectComplete',
      kind: 'expect',
      times: 1,
      wanted: 'onComplete()',
      accepts: ({ kind }) => kind === 'complete',
    });
  }

  /** Ends the script by expecting an error. If `expected` is given, the error must match it. */
  expectError(expected?: ErrorExpectation): Verifiable {
    const accepts = (signal: Signal): boolean => signal.kind === 'error' && isExpectedError(expected, signal.error);
    return this.last({
      name: 'expectError',
      kind: 'expect',
      times: 1,
      wanted: `onError(${expected === undefined ? '…' : show(expected)})`,
      accepts,
    });
  }

  /** Expects completion as the last step, and runs the script. Await it. */
  verifyComplete(): Promise<void> {
    return this.expectComplete().verify();
  }

  /** Expects an error as the last step, and runs the script. Await it. */
  verifyError(expected?: ErrorExpectation): Promise<void> {
    return this.expectError(expected).verify();
  }

  private with(...steps: readonly Step[]): StepVerifier<T> {
    return new StepVerifier({ ...this.script, steps: [...this.script.steps, ...steps] });
  }

  private last(step: Step): Verifiable {
    return { verify: () => run(this.with(step).script) };
  }
}

function valueStep<T>(
  name: string,
  wanted: string,
  predicate: (value: T) => boolean,
): Step & { readonly kind: 'expect' } {
  return {
    name,
    kind: 'expect',
    times: 1,
    wanted,
    accepts: (signal) => signal.kind === 'next' && checkedBy(name, predicate, signal.value as T),
  };
}
