import { noteCleanUp } from '../core/clean-ups.ts';
import type { Context } from '../core/context.ts';
import { forSignal } from '../core/discard.ts';
import { SluiceError } from '../core/errors.ts';
import { dropError, passedOn, suppressing } from '../core/hooks.ts';
import { Listener } from '../core/inlet.ts';
import { type Ending, signalEnding } from '../core/outlet.ts';
import type { Publisher, Subscriber } from '../core/publisher.ts';
import { Relay } from '../core/relay.ts';
import { continueWith } from '../operators/continue.ts';
import { attempt, defer } from './defer.ts';
import { empty } from './scalar.ts';

export type ReleaseReason = Ending | 'cancel';

function runToEnd(cleanup: Publisher<unknown>, context: Context | undefined, onEnd: (result: Ending) => void): void {
  if (cleanup === empty) return onEnd('complete');
  const ended = noteCleanUp();
  const finish = (result: Ending): void => {
    onEnd(result);
    ended();
  };
  const listener = new Listener<unknown>(forSignal(context), () => {}, finish);
  listener.request(Infinity);
  cleanup.subscribe(listener);
}

function dropFailure(result: Ending): void {
  if (result !== 'complete') dropError(result.error);
}

/** Delays completion or an error until the resource has been released. */
class Releasing<T> extends Relay<T> {
  private releasing = false;
  private cancelled = false;

  constructor(
    downstream: Subscriber<T>,
    private readonly release: (reason: ReleaseReason) => Publisher<unknown>,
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
  release: (reason: ReleaseReason) => Publisher<unknown>,
  explain: (failure: unknown, ending: Ending) => unknown,
): Publisher<T> {
  return { subscribe: (subscriber) => source.subscribe(new Releasing(subscriber, release, explain)) };
}

function keepingError(failure: unknown, ending: Ending): unknown {
  return ending === 'complete' ? failure : suppressing(failure, ending.error);
}

export function using<R, T>(
  acquire: () => R,
  use: (resource: R) => Publisher<T>,
  release: (resource: R) => Publisher<unknown>,
): Publisher<T> {
  return defer(() => {
    const resource = passedOn(acquire());
    return withRelease(attempt(use, resource), () => release(resource), keepingError);
  });
}

function lateReleaser<R>(
  release: (resource: R, reason: ReleaseReason) => Publisher<unknown>,
  context: Context | undefined,
): (resource: unknown) => void {
  return (resource) =>
    runToEnd(
      attempt((reason) => release(resource as R, reason), 'cancel' as const),
      context,
      dropFailure,
    );
}

function cleanupFailed(cause: unknown, ending: Ending): unknown {
  return keepingError(
    new SluiceError('SLUICE_CLEANUP_FAILED', 'Releasing a resource failed; see the cause', { cause }),
    ending,
  );
}

export function usingWhen<R, T>(
  acquire: Publisher<R>,
  use: (resource: R) => Publisher<T>,
  release: (resource: R, reason: ReleaseReason) => Publisher<unknown>,
): Publisher<T> {
  const acquired: Publisher<R> = {
    subscribe: (subscriber) =>
      acquire.subscribe(
        Object.assign(new Relay<R>(subscriber), { releaseLate: lateReleaser(release, subscriber.context) }),
      ),
  };
  return continueWith(acquired, (resource) =>
    withRelease(attempt(use, resource), (reason) => release(resource, reason), cleanupFailed),
  );
}
