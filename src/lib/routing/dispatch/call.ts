import { isServerFault } from '../../http/index.ts';
import { type Context, Mono, SluiceError, type Subscriber, type Subscription } from '../../reactive/index.ts';
import type { HandlerFunction } from '../handler.ts';
import type { ServerRequest } from '../request.ts';
import { ServerResponse } from '../response.ts';
import { closeWhenFinished } from './open-streams.ts';

/** Who is told what came of a Call. */
export interface Receiver {
  success(response: ServerResponse): void;
  error(error: unknown): void;
}

function invalidResult(result: unknown): SluiceError {
  if (result === undefined) {
    return new SluiceError(
      'SLUICE_EMPTY_RESULT',
      'A handler gave no response; return one, and give a Mono that can be empty a defaultIfEmpty',
    );
  }
  return new SluiceError(
    'SLUICE_INVALID_RESULT',
    'A handler must give a ServerResponse; end a builder with build(), bodyValue() or body()',
  );
}

/** One wait for a Mono or promise. A Call that has moved on ignores what an earlier one says. */
class Wait implements Subscriber<unknown> {
  subscription: Subscription | undefined = undefined;
  private value: unknown = undefined;

  constructor(
    private readonly call: Call,
    readonly context: Context,
  ) {}

  onSubscribe(subscription: Subscription): void {
    this.subscription = subscription;
    subscription.request(1);
  }

  onNext(value: unknown): void {
    this.value = value;
  }

  onComplete(): void {
    this.call.resume(this, this.value);
  }

  onError(error: unknown): void {
    this.call.resumeFailed(this, error);
  }
}

/** One run of a handler or filter, whatever form its result takes. It stays synchronous if the handler does. */
export class Call {
  private wait: Wait | undefined = undefined;
  private entered = false;

  constructor(
    protected readonly request: ServerRequest,
    private readonly context: Context,
    private readonly receiver: Receiver,
  ) {}

  /** Whether this step turns errors into responses. */
  get answersErrors(): boolean {
    return false;
  }

  run(handler: HandlerFunction): void {
    const { context, request } = this;
    let result: unknown;
    try {
      result = context.captured === undefined ? handler(request) : context.run(() => handler(request));
    } catch (error) {
      return this.reject(error);
    }
    this.follow(result);
  }

  resume(wait: Wait, result: unknown): void {
    if (wait !== this.wait)
      return result instanceof ServerResponse ? closeWhenFinished(result, this.request) : undefined;
    this.wait = undefined;
    this.follow(result);
  }

  resumeFailed(wait: Wait, error: unknown): void {
    if (wait !== this.wait) return this.reportLate(error);
    this.wait = undefined;
    this.reject(error);
  }

  /** Stops the work without telling the receiver. */
  cancel(): void {
    const { wait } = this;
    this.wait = undefined;
    this.leave();
    wait?.subscription?.cancel();
  }

  /** Stops the work, if it is still going on, and fails the receiver. */
  abort(reason: Error): void {
    if (this.wait === undefined) return;
    this.cancel();
    this.receiver.error(reason);
  }

  /** Stops the work and goes on as if it had failed with `error`. */
  interrupt(error: unknown): void {
    if (this.wait === undefined) return;
    this.cancel();
    this.reject(error);
  }

  protected resolve(response: ServerResponse): void {
    this.leave();
    this.receiver.success(response);
  }

  protected reject(error: unknown): void {
    this.leave();
    this.receiver.error(error);
  }

  protected follow(result: unknown): void {
    if (result instanceof ServerResponse) {
      closeWhenFinished(result, this.request);
      return this.resolve(result);
    }
    if (!(result instanceof Mono || (result instanceof Object && 'then' in result)))
      return this.reject(invalidResult(result));
    const wait = new Wait(this, this.context);
    this.wait = wait;
    if (!this.entered) this.request.scope.enter(this);
    this.entered = true;
    if (result instanceof Mono) return result.subscribe(wait);
    Promise.resolve(result).then(
      (value) => this.resume(wait, value),
      (error) => this.resumeFailed(wait, error),
    );
  }

  private leave(): void {
    if (this.entered) this.request.scope.leave(this);
    this.entered = false;
  }

  /** An async handler cannot be cancelled, and may still fail after its answer has stopped being wanted. */
  private reportLate(error: unknown): void {
    if ((error as Error | undefined)?.name === 'AbortError' || !isServerFault(error)) return;
    this.request.logger.error(
      { err: error, route: this.request.pattern },
      'a handler failed after its request was given up',
    );
  }
}
