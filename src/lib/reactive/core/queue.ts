/** A first-in, first-out queue on a ring buffer. It has no size limit, so its owner must bound it. */
export class Queue<T> {
  size = 0;
  private ring: (T | undefined)[] = [];
  private head = 0;

  push(value: T): void {
    if (this.size === this.ring.length) this.grow();
    this.ring[(this.head + this.size++) & (this.ring.length - 1)] = value;
  }

  /** The oldest value. The queue must not be empty. */
  peek(): T {
    return this.ring[this.head] as T;
  }

  /** Takes the oldest value. The queue must not be empty. */
  shift(): T {
    const value = this.peek();
    this.ring[this.head] = undefined;
    this.head = (this.head + 1) & (this.ring.length - 1);
    this.size--;
    return value;
  }

  clear(): void {
    if (this.size === 0) return;
    this.ring = [];
    this.head = 0;
    this.size = 0;
  }

  /** Takes all values, oldest first. */
  takeAll(): T[] {
    const values = this.toArray();
    this.clear();
    return values;
  }

  toArray(): T[] {
    return this.size === 0 ? [] : Array.from({ length: this.size }, (_, index) => this.at(index));
  }

  private at(index: number): T {
    return this.ring[(this.head + index) & (this.ring.length - 1)] as T;
  }

  private grow(): void {
    const larger = new Array<T | undefined>(Math.max(4, this.size * 2));
    for (let index = 0; index < this.size; index++) larger[index] = this.at(index);
    this.ring = larger;
    this.head = 0;
  }
}
