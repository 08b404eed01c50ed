import type { Context } from '../core/context.ts';
import { discardAll } from '../core/discard.ts';
import { SluiceError } from '../core/errors.ts';
import { dropError } from '../core/hooks.ts';
import type { Ending, Outlet } from '../core/outlet.ts';
import type { Subscriber } from '../core/publisher.ts';
import { Queue } from '../core/queue.ts';
import { isCancellingUnstarted } from '../core/unstarted.ts';
import { failed, never } from '../sources/scalar.ts';
import { type EmitResult, Hub } from './hub.ts';

/** Gives each value to all subscribers at once, so it moves at the pace of the slowest. */
export class Broadcast<T> extends Hub<T> {
  onDelivered: () => void = () => {};
  /** Called when the last subscriber has left, by cancellation or because the sequence ended. */
  onAllLeft: () => void = () => {};
  protected everJoined = false;
  private readonly waiting = new Queue<T>();
  private advancing = false;

  constructor(private readonly capacity: number) {
    super();
  }

  subscribe(subscriber: Subscriber<T>): void {
    if (isCancellingUnstarted(subscriber)) return never.subscribe(subscriber);
    const member = this.newMember(subscriber);
    this.everJoined = true;
    this.members.add(member);
    member.start();
    this.advance();
  }

  offer(value: T): EmitResult {
    if (this.ending !== undefined) return 'terminated';
    // Values are buffered for the first subscriber only. After all subscribers have left, buffered values would go
    // stale.
    if (this.members.size === 0 && this.everJoined) return 'no-subscriber';
    if (this.waiting.size >= this.capacity) return 'overflow';
    this.waiting.push(value);
    this.advance();
    return 'ok';
  }

  get awaitsFirstSubscriber(): boolean {
    return !this.everJoined;
  }

  override end(ending: Ending): EmitResult {
    const allHaveLeft = this.ending === undefined && this.everJoined && this.members.size === 0;
    if (allHaveLeft && ending !== 'complete') dropError(ending.error);
    return super.end(ending);
  }

  override leave(member: Outlet<T>, context: Context | undefined): void {
    if (this.members.size === 1) {
      // The error was waiting behind buffered values, and no subscriber is left to receive it.
      if (typeof this.ending === 'object' && member.closed) dropError(this.ending.error);
      discardAll(context, this.waiting.takeAll());
      this.onAllLeft();
    }
    super.leave(member, context);
  }

  advance(): void {
    if (this.advancing) return;
    this.advancing = true;
    while (this.waiting.size > 0 && this.allWantMore()) {
      const value = this.waiting.shift();
      for (const member of [...this.members]) member.emit(value);
      this.onDelivered();
    }
    if (this.ending !== undefined && this.waiting.size === 0) this.endMembers(this.ending);
    this.advancing = false;
    this.onRoom();
  }

  private allWantMore(): boolean {
    for (const member of this.members) if (member.wanted <= 0) return false;
    return this.members.size > 0;
  }
}

export class Unicast<T> extends Broadcast<T> {
  override subscribe(subscriber: Subscriber<T>): void {
    if (!this.everJoined || isCancellingUnstarted(subscriber)) return super.subscribe(subscriber);
    const message = 'A unicast sink takes one subscriber; use Sinks.multicast or share() for more';
    failed(new SluiceError('SLUICE_ALREADY_SUBSCRIBED', message)).subscribe(subscriber);
  }

  override end(ending: Ending): EmitResult {
    const hasLeft = this.everJoined && this.members.size === 0;
    const result = super.end(ending);
    return result === 'ok' && hasLeft ? 'cancelled' : result;
  }

  override offer(value: T): EmitResult {
    const result = super.offer(value);
    return result === 'no-subscriber' ? 'cancelled' : result;
  }
}
