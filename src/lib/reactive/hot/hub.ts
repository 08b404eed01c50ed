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

  /** Other subscribers have the value too. */
  protected override discard(): void {}
}

/** One sequence of values, handed to whoever is subscribed. */
export abstract class Hub<T> implements Publisher<T> {
  /** Called when `offer` may give another answer than before. */
  onRoom: () => void = () => {};
  protected readonly members: Set<Outlet<T>> = new Set();
  protected ending: Ending | undefined = undefined;

  abstract subscribe(subscriber: Subscriber<T>): void;

  abstract offer(value: T): EmitResult;

  /** Delivers whatever can be delivered now. */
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

  /** Also ends those who join meanwhile, as a subscriber that retries does. */
  protected endMembers(ending: Ending): void {
    for (const member of this.members) member.end(ending);
  }

  protected newMember(subscriber: Subscriber<T>): Outlet<T> {
    return new Member(inOwnScope(subscriber), this);
  }
}
