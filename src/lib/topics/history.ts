import { type Entry, isBefore, PAGE_BYTES, type Page, sizeOf } from './store.ts';

/** A topic's last messages in memory. Adding or dropping one takes the same time, however many there are. */
export class History {
  /** Oldest first. The slots before `first` are empty, because shifting a long array would copy it. */
  private entries: (Entry | undefined)[] = [];
  private first = 0;

  constructor(
    /** The position just before the oldest message. */
    private floor: string,
  ) {}

  get length(): number {
    return this.entries.length - this.first;
  }

  get latest(): string {
    return this.entries.at(-1)?.id ?? this.floor;
  }

  add(entry: Entry): void {
    this.entries.push(entry);
  }

  /** Returns the number of bytes that are freed. */
  dropOldest(): number {
    const { id, json } = this.entries[this.first] as Entry;
    this.entries[this.first++] = undefined;
    this.floor = id;
    if (this.first >= this.length) [this.entries, this.first] = [this.entries.slice(this.first), 0];
    return sizeOf(json);
  }

  pageAfter(id: string): Page {
    let index = this.indexAfter(id);
    if ((index === this.first ? this.floor : this.entries[index - 1]?.id) !== id) return { latest: this.latest };
    const page: Entry[] = [];
    for (let bytes = 0; index < this.entries.length && bytes <= PAGE_BYTES; index++) {
      const entry = this.entries[index] as Entry;
      page.push(entry);
      bytes += sizeOf(entry.json);
    }
    return page;
  }

  /** Ids rise, so this is a binary search. */
  private indexAfter(id: string): number {
    let [low, high] = [this.first, this.entries.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (isBefore(id, (this.entries[middle] as Entry).id)) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
