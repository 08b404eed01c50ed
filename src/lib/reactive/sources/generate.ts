import { SluiceError } from '../core/errors.ts';
import { runOrDrop, unawaited } from '../core/hooks.ts';
import { Outlet } from '../core/outlet.ts';
import type { Publisher, Subscriber } from '../core/publisher.ts';
import { RecordingSink, type SynchronousSink } from '../core/synchronous-sink.ts';
import { defer } from './defer.ts';

class Generation<T, State> extends Outlet<T> {
  private generating = false;

  constructor(
    downstream: Subscriber<T>,
    private state: State,
    private readonly step: (state: State, sink: SynchronousSink<T>) => State,
    private readonly cleanup: ((state: State) => void) | undefined,
  ) {
    super(downstream);
  }

  protected override onRequest(): void {
    if (this.generating) return;
    this.generating = true;
    while (this.wanted > 0) this.generateOne();
    this.generating = false;
  }

  protected override onRelease(): void {
    runOrDrop(() => this.cleanup?.(this.state));
  }

  private generateOne(): void {
    const sink = new RecordingSink<T>();
    try {
      this.state = unawaited(this.step(this.state, sink));
    } catch (error) {
      return this.end({ error });
    }
    if (sink.hasValue) this.emit(sink.value as T);
    if (sink.failure || sink.completed) this.end(sink.failure ?? 'complete');
    else if (!sink.hasValue)
      this.fail(new SluiceError('SLUICE_SINK_MISUSE', 'A generator must call next, complete or error'));
  }
}

export function generate<T, State>(
  initial: () => State,
  step: (state: State, sink: SynchronousSink<T>) => State,
  cleanup?: (state: State) => void,
): Publisher<T> {
  return defer(() => {
    const state = unawaited(initial());
    return { subscribe: (subscriber) => new Generation(subscriber, state, step, cleanup).start() };
  });
}
