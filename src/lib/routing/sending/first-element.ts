import type { StartGate } from '../../http/index.ts';
import {
  Flux,
  Mono,
  Schedulers,
  type Single,
  SluiceError,
  type Subscriber,
  type Subscription,
} from '../../reactive/index.ts';
import type { RootRun } from '../pipeline/root-run.ts';

/** A stream whose first signal has arrived. `all` still includes the first element, and accepts one subscriber. */
interface BegunStream<T> {
  readonly first: T | undefined;
  readonly all: Flux<T>;
  readonly isEmpty?: true;
}

/** Holds a stream's first value, and any error or completion after it, until the server subscribes to the body. */
class FirstElementHolder<T> implements Subscriber<T> {
  private upstream: Subscription | undefined = undefined;
  private downstream: Subscriber<T> | undefined = undefined;
  private state: 'waiting' | 'late' | 'holding' | 'releasing' | 'flowing' = 'waiting';
  private first: T | undefined = undefined;
  private demand = 0;
  private isCancelled = false;
  private ending: ((subscriber: Subscriber<T>) => void) | undefined = undefined;
  /** The error that is held, if the stream has failed before its real subscriber came. */
  earlyFailure: { readonly error: unknown } | undefined = undefined;

  constructor(
    readonly context: Subscriber<T>['context'],
    /** Receives the first signal. If there is no sink, the first signal is only held. */
    private readonly sink?: { success(begun: BegunStream<T>): void; error(error: unknown): void },
  ) {
    if (sink === undefined) this.state = 'late';
  }

  onSubscribe(subscription: Subscription): void {
    this.upstream = subscription;
    subscription.request(1);
  }

  onNext(value: T): void {
    const { state } = this;
    if (state !== 'waiting' && state !== 'late') return this.downstream?.onNext(value);
    this.state = 'holding';
    this.first = value;
    if (state === 'waiting') this.sink?.success({ first: value, all: this.all });
  }

  get isWaiting(): boolean {
    return this.state === 'waiting';
  }

  /** Reports a placeholder as the first element. The real first element has been requested, and follows later. */
  stopWaiting(placeholder: T): void {
    if (this.state !== 'waiting') return;
    this.state = 'late';
    this.sink?.success({ first: placeholder, all: this.all.startWith(placeholder) });
  }

  onError(error: unknown): void {
    if (this.downstream === undefined) this.earlyFailure = { error };
    if (this.state === 'waiting') this.sink?.error(error);
    else this.end((subscriber) => subscriber.onError(error));
  }

  onComplete(): void {
    if (this.state === 'waiting') this.sink?.success({ first: undefined, all: Flux.empty(), isEmpty: true });
    else this.end((subscriber) => subscriber.onComplete());
  }

  cancel(): void {
    this.isCancelled = true;
    this.upstream?.cancel();
  }

  /** The source already signals in its handler's Scope, so no Scope is restored for each element. */
  get all(): Flux<T> {
    return new Flux({ subscribe: (subscriber: Subscriber<T>) => this.attach(subscriber) });
  }

  private attach(subscriber: Subscriber<T>): void {
    if (this.downstream) {
      const error = new SluiceError('SLUICE_BODY_CONSUMED', 'A streamed response can be sent once');
      return Flux.error(error).subscribe(subscriber);
    }
    this.downstream = subscriber;
    subscriber.onSubscribe({ request: (count) => this.request(count), cancel: () => this.cancel() });
  }

  private request(count: number): void {
    if (this.state === 'flowing') return this.upstream?.request(count);
    this.demand += count;
    if (this.state === 'releasing') return;
    const downstream = this.downstream as Subscriber<T>;
    const isHolding = this.state === 'holding';
    this.state = 'releasing';
    if (isHolding) downstream.onNext(this.first as T);
    this.first = undefined;
    this.state = 'flowing';
    if (this.ending) this.ending(downstream);
    else if (this.demand > 1) this.upstream?.request(this.demand - 1);
  }

  private end(signal: (subscriber: Subscriber<T>) => void): void {
    if (this.isCancelled) return;
    if (this.state === 'flowing') signal(this.downstream as Subscriber<T>);
    else this.ending = signal;
  }
}

function subscribeUntilFinished<T>(source: Flux<T>, holder: FirstElementHolder<T>, root: RootRun): void {
  source.subscribe(holder);
  // The body may never be sent, because a filter can replace the response, and HEAD sends no body.
  root.onFinished(() => {
    holder.cancel();
    holder.onComplete();
  });
}

/**
 * Subscribes, and waits until all live sources have started. If one cannot start, the client gets an error response.
 */
export function awaitSubscription<T>(source: Flux<T>, root: RootRun, gate: StartGate): Mono<Flux<T>> {
  // HEAD sends no events, so it must not start their source.
  if (root.incoming.method === 'HEAD') return Mono.just(source);
  return Mono.create((sink) => {
    const holder = new FirstElementHolder<T>(sink.context);
    sink.onCancel(() => holder.cancel());
    subscribeUntilFinished(source, holder, root);
    if (!gate.isUsed) return sink.success(holder.all);
    const begin = (): void => (holder.earlyFailure ? sink.error(holder.earlyFailure.error) : sink.success(holder.all));
    // A failure takes some microtasks to pass through a generator.
    gate.whenOpen(() => setImmediate(begin));
  });
}

/** Subscribes and waits for the first signal, so that a stream that fails at once still gets an error response. */
export function awaitFirstElement<T>(
  source: Flux<T>,
  root: RootRun,
  maxWait?: { readonly millis: number; readonly placeholder: T },
): Single<BegunStream<T>> {
  const awaiting = Mono.create<BegunStream<T>>((sink) => {
    const holder = new FirstElementHolder<T>(sink.context, sink);
    sink.onCancel(() => holder.cancel());
    subscribeUntilFinished(source, holder, root);
    if (maxWait === undefined || !holder.isWaiting) return;
    const timer = Schedulers.eventLoop().schedule(() => holder.stopWaiting(maxWait.placeholder), maxWait.millis);
    sink.onDispose(() => timer.dispose());
  });
  return awaiting as Single<BegunStream<T>>;
}
