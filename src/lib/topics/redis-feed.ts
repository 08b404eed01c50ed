import { type Entry, type Follower, isBefore, type Page, sizeOf } from './store.ts';

/** Above this size, the queued announcements are dropped, and their messages are read from the stream. */
const MOST_WAITING_BYTES = 8 * 2 ** 20;

/** An entry as Redis has announced it. The start of a new stream has no JSON. */
export interface Announcement extends Entry {
  /** The id of the previous entry. It is empty if the stream had expired or been evicted. */
  readonly previous: string;
}

export interface Stream {
  position(): Promise<string>;
  read(after: string): Promise<Page>;
  /** Identifies the connection on which announcements arrive, or is `undefined` while there is none. */
  connection(): object | undefined;
}

/**
 * One topic that this replica follows. An unbroken connection brings every announcement, in order. After a break, or at
 * any gap, the feed reads from the stream until it has caught up.
 */
export class Feed {
  /** Settles when the feed has a position, or has failed to get one. */
  readonly started: Promise<void>;
  private position: string | undefined = undefined;
  /** The connection that is known to have brought everything since `position`. */
  private trusted: object | undefined = undefined;
  private waiting: Announcement[] = [];
  private waitingBytes = 0;
  private isCatchingUp = false;
  /** A position that Redis has reported, and that the announcements should soon reach. */
  private expected: string | undefined = undefined;

  constructor(
    private follower: Follower | undefined,
    private readonly stream: Stream,
    subscribed: Promise<unknown>,
  ) {
    this.started = subscribed.then(() => this.start()).catch((error) => this.follower?.fail(error));
  }

  get isInDoubt(): boolean {
    return this.position !== undefined && (this.trusted === undefined || this.trusted !== this.stream.connection());
  }

  stop(): void {
    this.follower = undefined;
  }

  onAnnounced(announcement: Announcement): void {
    this.waiting.push(announcement);
    this.waitingBytes += sizeOf(announcement.json);
    if (this.waitingBytes > MOST_WAITING_BYTES) [this.waiting, this.waitingBytes, this.trusted] = [[], 0, undefined];
    if (this.position !== undefined && !this.isCatchingUp) this.takeWaiting();
  }

  /** Distrusts the connection if the feed has not reached the previous poll's position, since announcements are being missed. */
  onPolled(latest: string): void {
    const { expected, position } = this;
    if (expected !== undefined && position !== undefined && isBefore(position, expected)) this.trusted = undefined;
    this.expected = latest;
  }

  /** If Redis cannot be asked, the feed stays in doubt, and the next heartbeat calls this again. */
  async catchUp(): Promise<void> {
    if (this.isCatchingUp || !this.isInDoubt) return;
    // The queued announcements can be dropped: their messages are in the stream, or are lost.
    [this.isCatchingUp, this.waiting, this.waitingBytes, this.trusted] = [true, [], 0, this.stream.connection()];
    try {
      for (let isBehind = true; isBehind && this.follower; ) isBehind = await this.readPage();
    } catch {
      this.trusted = undefined;
    }
    this.isCatchingUp = false;
    if (this.waiting.length > 0 && !this.isInDoubt) this.takeWaiting();
  }

  private async start(): Promise<void> {
    this.trusted = this.stream.connection();
    this.position = await this.stream.position();
    this.follower?.start(this.position);
    this.takeWaiting();
  }

  private takeWaiting(): void {
    const { waiting } = this;
    [this.waiting, this.waitingBytes] = [[], 0];
    for (const announcement of waiting) {
      if (this.isInDoubt) break;
      const { previous, id, json } = announcement;
      const isNew = isBefore(this.position as string, id);
      // An empty `previous` means that the stream was evicted. This connection has already delivered all its messages.
      if (previous === this.position || (previous === '' && isNew)) this.advance({ id, json });
      else if (isNew || (previous === 'lost' && id !== this.position)) this.trusted = undefined;
    }
    if (this.isInDoubt) void this.catchUp();
  }

  private advance(entry: Entry): void {
    this.position = entry.id;
    if (entry.json === '') this.follower?.move(entry.id);
    else this.follower?.add(entry);
  }

  /** Returns whether there is more to read. */
  private async readPage(): Promise<boolean> {
    const page = await this.stream.read(this.position as string);
    if ('latest' in page) {
      [this.position, this.expected] = [page.latest, undefined];
      this.follower?.reset(page.latest);
      return false;
    }
    for (const entry of page) this.advance(entry);
    return page.length > 0 && !this.waiting.some(({ previous }) => previous === this.position);
  }
}
