import { Context, Scope, type Subscriber } from '../../reactive/index.ts';
import type { ServerRequest } from '../request.ts';
import type { ServerResponse } from '../response.ts';
import type { NextCall } from './next.ts';
import { Run } from './run.ts';

/** Runs the steps behind a `next` that a filter has subscribed to, and gives their outcome to that subscriber. */
export class NextRun extends Run {
  readonly request: ServerRequest;
  private readonly context: Context;
  private isRequested = false;
  private result: ServerResponse | { readonly error: unknown } | undefined = undefined;
  /** The subscriber's async scope. It is saved only if the steps wait, because they then finish in another scope. */
  private scope: Scope | undefined = undefined;

  constructor(
    private readonly nextCall: NextCall,
    private readonly subscriber: Subscriber<ServerResponse>,
  ) {
    super();
    this.request = nextCall.request;
    // The Context is merged here, because this needs the subscriber's async scope, and `start` may run in another
    // scope.
    this.context = this.request.context.continuedBy(subscriber.context ?? Context.empty());
  }

  start(): void {
    const { request, subscriber } = this;
    subscriber.onSubscribe({ request: () => this.onRequest(), cancel: () => this.cancel() });
    if (this.isCancelled) return;
    request.root.add(this);
    this.enter(this.nextCall, this.context, this);
    if (this.result === undefined) this.scope = new Scope();
    else this.deliver();
  }

  respond(response: ServerResponse): void {
    this.settle(response);
  }

  fail(error: unknown): void {
    this.settle({ error });
  }

  private settle(result: NextRun['result']): void {
    this.result = result;
    this.request.root.remove(this);
    // With no scope, the steps have not waited, and `start` delivers the result when they return.
    this.scope?.runInAsyncScope(this.deliver, this);
  }

  private onRequest(): void {
    this.isRequested = true;
    this.deliver();
  }

  private cancel(): void {
    this.isCancelled = true;
    this.request.root.remove(this);
    this.stop();
  }

  private deliver(): void {
    const { result, subscriber } = this;
    if (result === undefined || this.isCancelled || !(this.isRequested || 'error' in result)) return;
    this.result = undefined;
    if ('error' in result) return subscriber.onError(result.error);
    subscriber.onNext(result);
    if (!this.isCancelled) subscriber.onComplete();
  }
}
