import type { Context } from '../core/context.ts';
import type { Publisher, Subscriber } from '../core/contract.ts';
import { SluiceError } from '../core/errors.ts';
import { dropError } from '../core/hooks.ts';
import { Listener } from '../core/inlet.ts';
import { type Ending, signalEnding } from '../core/outlet.ts';
import { Relay } from '../core/relay.ts';
import { continueWith } from '../operators/continue.ts';
import { attempt, defer } from './defer.ts';

/** Why a resource is being released. */
export type Outcome = Ending | 'cancel';

function runToEnd(cleanup: Publisher<unknown>, context: Context | undefined, onEnd: (result: Ending) => void): void {
  const listener = new Listener<unknown>(context, () => {}, onEnd);
  listener.request(Infinity);
  cleanup.subscribe(listener);
}

function dropFailure(result: Ending): void {
  if (result !== 'complete') dropError(result.error);
}

/** Holds the last signal back until the resource has been released. */
class Releasing<T> extends Relay<T> {
  private releasing = false;
  private cancelled = false;

  constructor(
    downstream: Subscriber<T>,
    private readonly release: (outcome: Outcome) => Publisher<unknown>,
    private readonly explain: (failure: unknown, ending: Ending) => unknown,
  ) {
    super(downstream);
  }

  override onError(error: unknown): void {
    if (this.releasing) dropError(error);
    else this.finish({ error });
  }

  override onComplete(): void {
    if (!this.releasing) this.finish('complete');
  }

  override cancel(): void {
    this.cancelled = true;
    if (this.releasing) return;
    this.releasing = true;
    this.upstream.cancel();
    runToEnd(attempt(this.release, 'cancel'), this.context, dropFailure);
  }

  private finish(ending: Ending): void {
    this.releasing = true;
    runToEnd(attempt(this.release, ending), this.context, (result) => {
      const last = result === 'complete' ? ending : { error: this.explain(result.error, ending) };
      if (!this.cancelled) signalEnding(this.downstream, last);
      else if (last !== 'complete') dropError(last.error);
    });
  }
}

function withRelease<T>(
  source: Publisher<T>,
  release: (outcome: Outcome) => Publisher<unknown>,
  explain: (failure: unknown, ending: Ending) => unknown,
): Publisher<T> {
  return { subscribe: (subscriber) => source.subscribe(new Releasing(subscriber, release, explain)) };
}

/** Keeps the error that a failed release would otherwise hide. */
function suppressing(failure: unknown, ending: Ending): unknown {
  if (ending === 'complete' || failure === ending.error) return failure;
  if (failure instanceof Object && Object.isExtensible(failure))
    return Object.assign(failure, { suppressed: ending.error });
  dropError(ending.error);
  return failure;
}

export function using<R, T>(
  acquire: () => R,
  use: (resource: R) => Publisher<T>,
  release: (resource: R) => Publisher<unknown>,
): Publisher<T> {
  return defer(() => {
    const resource = acquire();
    return withRelease(attempt(use, resource), () => release(resource), suppressing);
  });
}

class Acquiring<R> extends Relay<R> {
  constructor(
    downstream: Subscriber<R>,
    private readonly release: (resource: R) => Publisher<unknown>,
  ) {
    super(downstream);
  }

  discard(resource: R): void {
    runToEnd(attempt(this.release, resource), this.context, dropFailure);
  }
}

function cleanupFailed(cause: unknown, ending: Ending): unknown {
  return suppressing(
    new SluiceError('SLUICE_CLEANUP_FAILED', 'Releasing a resource failed; see the cause', { cause }),
    ending,
  );
}

export function usingWhen<R, T>(
  acquire: Publisher<R>,
  use: (resource: R) => Publisher<T>,
  release: (resource: R, outcome: Outcome) => Publisher<unknown>,
): Publisher<T> {
  const acquired: Publisher<R> = {
    subscribe: (subscriber) => acquire.subscribe(new Acquiring(subscriber, (resource) => release(resource, 'cancel'))),
  };
  return continueWith(acquired, (resource) =>
    withRelease(attempt(use, resource), (outcome) => release(resource, outcome), cleanupFailed),
  );
}
