/** A member of a Line. Only the Line sets these fields. */
export interface Linked<T> {
  line: object | undefined;
  ahead: T | undefined;
  behind: T | undefined;
}

/**
 * A queue from which any member can leave. A busy Set would do the same, but its outgrown tables keep the members that
 * have left, and with them their requests, until a full garbage collection.
 */
export class Line<T extends Linked<T>> {
  size = 0;
  first: T | undefined = undefined;
  private last: T | undefined = undefined;

  has(member: T): boolean {
    return member.line === this;
  }

  add(member: T): void {
    member.line = this;
    member.ahead = this.last;
    if (this.last) this.last.behind = member;
    else this.first = member;
    this.last = member;
    this.size++;
  }

  delete(member: T): void {
    if (!this.has(member)) return;
    const { ahead, behind } = member;
    if (ahead) ahead.behind = behind;
    else this.first = behind;
    if (behind) behind.ahead = ahead;
    else this.last = ahead;
    member.line = member.ahead = member.behind = undefined;
    this.size--;
  }

  *[Symbol.iterator](): Iterator<T> {
    for (let member = this.first; member; member = member.behind) yield member;
  }
}
