import { LARGE_PREFETCH } from '../core/inlet.ts';
import type { Subscriber } from '../core/publisher.ts';
import { Queue } from '../core/queue.ts';
import { type EmitResult, Hub } from './hub.ts';

/**
 * Replays the last `limit` values to each new subscriber. Subscribers read at their own pace, and each may fall up to
 * `limit` + 256 values behind.
 */
export class Replay<T> extends Hub<T> {
  private readonly history = new Queue<T>();
  /** Values that were offered during a delivery. They wait here, so that all subscribers see the same order. */
  private readonly offered = new Queue<T>();
  private advancing = false;

  constructor(private readonly limit: number) {
    super();
  }

  get hasRoom(): boolean {
    const most = this.limit + LARGE_PREFETCH - this.offered.size;
    for (const member of this.members) if (member.backlog >= most) return false;
    return most > 0;
  }

  subscribe(subscriber: Subscriber<T>): void {
    const member = this.newMember(subscriber);
    for (const value of this.history.toArray()) member.emit(value);
    this.members.add(member);
    member.start();
    this.advance();
  }

  offer(value: T): EmitResult {
    if (this.ending !== undefined) return 'terminated';
    if (!this.hasRoom) return 'overflow';
    this.add(value);
    return 'ok';
  }

  /** Adds a value without checking for room. The caller checked `hasRoom` when it requested the value. */
  add(value: T): void {
    this.offered.push(value);
    this.advance();
  }

  advance(): void {
    if (this.advancing) return;
    this.advancing = true;
    while (this.offered.size > 0) {
      const value = this.offered.shift();
      this.history.push(value);
      if (this.history.size > this.limit) this.history.shift();
      for (const member of [...this.members]) member.emit(value);
    }
    if (this.ending !== undefined) this.endMembers(this.ending);
    this.advancing = false;
    this.onRoom();
  }
}
