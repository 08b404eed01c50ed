import { isServerFault } from '../../http/index.ts';
import { type Context, claim, type Mono, Scope, type Subscriber, type Subscription } from '../../reactive/index.ts';
import type { HandlerResult } from '../handler.ts';
import type { ServerRequest } from '../request.ts';
import { ServerResponse } from '../response.ts';
import { closeWhenFinished } from '../sending/prepare.ts';
import { isWebResponse } from '../web-response.ts';
import type { Run } from './run.ts';
import type { Continuation } from './step.ts';

/** The blocking detector subscribes here, and then awaits each promise itself, so that a stack trace names the route. */
const awaiting = process.getBuiltinModule('node:diagnostics_channel').channel('sluice.await');

/** The message on the channel `sluice.await`. */
export interface AwaitedResult {
  readonly promise: PromiseLike<unknown>;
  readonly wait: Pick<Wait, 'request' | 'succeed' | 'onError'>;
}

/** The Mono or promise that a run is waiting for. */
export class Wait implements Subscriber<unknown> {
  private state: 'waiting' | 'settled' | 'cancelled' = 'waiting';
  private subscription: Subscription | undefined = undefined;
  private value: unknown = undefined;
  private proceed: ((value: unknown) => HandlerResult) | undefined = undefined;
  /** The async scope of the filter or handler that is waiting. */
  scope: Scope | undefined = undefined;

  constructor(
    private readonly run: Run,
    readonly request: ServerRequest,
    readonly continuation: Continuation,
  ) {}

  get context(): Context {
    return this.request.context;
  }

  /** If `proceed` is given, it gets the Mono's value, and the run follows what it returns. */
  forMono(mono: Mono<unknown>, proceed?: (value: unknown) => HandlerResult): void {
    this.proceed = proceed;
    mono.publisher.subscribe(this);
    if (this.state === 'waiting') this.scope = new Scope();
  }

  forPromise(promise: PromiseLike<unknown>): void {
    this.scope = new Scope();
    if (awaiting.hasSubscribers) awaiting.publish({ promise, wait: this } satisfies AwaitedResult);
    else Promise.resolve(promise).then(this.succeed.bind(this), this.onError.bind(this));
  }

  /** Stops waiting, and then calls `afterwards`. Both happen in the async scope of the code that waited. */
  cancel(afterwards?: () => void): void {
    this.state = 'cancelled';
    this.request.root.noteUnfinishedWork();
    const stop = (): void => {
      this.subscription?.cancel();
      afterwards?.();
    };
    if (this.scope) this.scope.run(stop);
    else stop();
  }

  /** Passes the result to the run. A response that comes after a cancel may hold an open stream, which is closed. */
  succeed(result: unknown): void {
    if (this.state === 'waiting') {
      this.state = 'settled';
      this.run.endWait();
      const { proceed } = this;
      if (proceed) this.run.call(() => proceed(result), this.request, this.continuation);
      else this.run.follow(result, this.request, this.continuation);
    } else if (result instanceof ServerResponse) closeWhenFinished(result, this.request);
    else if (this.state === 'cancelled' && isWebResponse(result)) result.body?.cancel().catch(() => {});
  }

  onSubscribe(subscription: Subscription): void {
    this.subscription = subscription;
    if (this.state === 'cancelled') subscription.cancel();
    else subscription.request(1);
  }

  onNext(value: unknown): void {
    claim(value);
    this.value = value;
  }

  onComplete(): void {
    this.succeed(this.value);
  }

  onError(error: unknown): void {
    if (this.state === 'waiting') {
      this.state = 'settled';
      this.run.endWait();
      return this.continuation.fail(error);
    }
    // An async handler cannot be cancelled, so it may still fail after its request has ended.
    if (this.state === 'settled' || (error as Error | undefined)?.name === 'AbortError' || !isServerFault(error))
      return;
    const { logger, pattern } = this.request;
    logger.error({ err: error, route: pattern }, 'a handler failed after its request was given up');
  }
}
