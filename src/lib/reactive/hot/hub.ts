import type { Context } from '../core/context.ts';
import { type Ending, Outlet } from '../core/outlet.ts';
import type { Publisher, Subscriber } from '../core/publisher.ts';
import { inOwnScope } from '../core/restore.ts';

/**
 * The result of emitting to a sink. `'ok'` means that the sink accepted the signal. The other results say why it did
 * not.
 */
export type EmitResult = 'ok' | 'overflow' | 'no-subscriber' | 'terminated' | 'cancelled';

class Member<T> extends Outlet<T> {
  constructor(
    downstream: Subscriber<T>,
    private readonly hub: Hub<T>,
  ) {
    super(downstream);
  }

  protected override onRequest(): void {
    this.hub.advance();
  }

  protected override onRelease(): void {
    this.hub.leave(this, this.downstream.context);
  }

  /** Discards nothing, because other subscribers may still use the value. */
  protected override discard(): void {}
}

/** A hot publisher: one sequence of values that all current subscribers share. */
export abstract class Hub<T> implements Publisher<T> {
  /** Called when the Hub's state has changed, so that a producer can retry an `offer` that overflowed. */
  onRoom: () => void = () => {};
  protected readonly members: Set<Outlet<T>> = new Set();
  protected ending: Ending | undefined = undefined;

  abstract subscribe(subscriber: Subscriber<T>): void;

  abstract offer(value: T): EmitResult;

  /** Delivers the buffered values and the ending, as far as demand allows. */
  abstract advance(): void;

  end(ending: Ending): EmitResult {
    if (this.ending !== undefined) return 'terminated';
    this.ending = ending;
    this.advance();
    return 'ok';
  }

  leave(member: Outlet<T>, _context: Context | undefined): void {
    this.members.delete(member);
    this.advance();
  }

  /** Ends all subscribers, including any that subscribe during the loop, as `retry` does. */
  protected endMembers(ending: Ending): void {
    for (const member of this.members) member.end(ending);
  }

  protected newMember(subscriber: Subscriber<T>): Outlet<T> {
    return new Member(inOwnScope(subscriber), this);
  }
}
