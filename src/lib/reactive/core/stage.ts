import { discard } from './discard.ts';
import { type Inlet, sourceListener } from './inlet.ts';
import { type Ending, Outlet } from './outlet.ts';
import type { Publisher, Subscriber } from './publisher.ts';

/** An operator with one source that manages its upstream demand itself, and does not just forward requests. */
export abstract class Stage<In, Out = In> extends Outlet<Out> {
  protected readonly source: Inlet<In>;

  constructor(downstream: Subscriber<Out>) {
    super(downstream);
    this.source = sourceListener(
      downstream,
      (value: In) => {
        if (this.open) this.onValue(value);
        else discard(downstream.context, value);
      },
      (ending) => this.onSourceEnd(ending),
    );
  }

  connect(publisher: Publisher<In>, initialDemand = 0): void {
    if (initialDemand > 0) this.source.request(initialDemand);
    this.start();
    publisher.subscribe(this.source);
  }

  protected abstract onValue(value: In): void;

  protected onSourceEnd(ending: Ending): void {
    this.end(ending);
  }

  protected override onRelease(): void {
    this.source.cancel();
  }
}
