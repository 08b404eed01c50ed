import { isServerFault } from '../../http/index.ts';
import { type Context, Hooks, type Subscriber, type Subscription } from '../../reactive/index.ts';
import type { ServerRequest } from '../request.ts';
import type { BodySink } from '../request-body.ts';
import { ServerResponse } from '../response.ts';
import { isWebResponse } from '../web-response.ts';
import { closeWhenFinished } from './prepare.ts';
import type { WayOut } from './stage.ts';

interface Waiter {
  resume(result: unknown, wayOut: WayOut): void;
  resumeFailed(error: unknown, wayOut: WayOut): void;
}

/** The Mono, promise or body that a run is waiting for. */
export class PendingResult implements Subscriber<unknown>, BodySink<unknown> {
  isCancelled = false;
  private subscription: Subscription | undefined = undefined;
  private value: unknown = undefined;

  constructor(
    private readonly run: Waiter,
    private readonly request: ServerRequest,
    readonly wayOut: WayOut,
    readonly context: Context,
  ) {}

  success(result: unknown): void {
    if (!this.isCancelled) this.run.resume(result, this.wayOut);
    else if (result instanceof ServerResponse) closeWhenFinished(result, this.request.state);
    else if (isWebResponse(result)) result.body?.cancel().catch(() => {});
  }

  error(error: unknown): void {
    if (!this.isCancelled) return this.run.resumeFailed(error, this.wayOut);
    // An async handler cannot be cancelled, and may still fail after its answer has stopped being wanted.
    if ((error as Error | undefined)?.name === 'AbortError' || !isServerFault(error)) return;
    const { logger, pattern } = this.request;
    logger.error({ err: error, route: pattern }, 'a handler failed after its request was given up');
  }

  cancel(): void {
    this.isCancelled = true;
    this.context.run(() => this.subscription?.cancel());
  }

  onSubscribe(subscription: Subscription): void {
    this.subscription = subscription;
    if (this.isCancelled) subscription.cancel();
    else subscription.request(1);
  }

  onNext(value: unknown): void {
    Hooks.claim(value);
    this.value = value;
  }

  onComplete(): void {
    this.success(this.value);
  }

  onError(error: unknown): void {
    this.error(error);
  }
}
