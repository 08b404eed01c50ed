import type { Logger } from '../logging/index.ts';
import { applied, checkSize, NO_VALUES, type StoredRecord, type Values } from './record.ts';
import type { Repository } from './repository.ts';
import { openSession, type Session, type SessionEdits, tooLate } from './session.ts';

/** What the response does with the session cookie. */
export type CookieChange = 'keep' | 'clear' | { readonly id: string };

/** One request's use of its session: loaded at most once, and saved at most once. */
export class RequestSession {
  private readonly edits: SessionEdits = { changes: new Map(), fate: 'kept', isClosed: false };
  private loading: Promise<Session> | undefined = undefined;
  private stored: StoredRecord | undefined = undefined;

  constructor(
    private readonly repository: Repository,
    private readonly maxBytes: number,
    /** The id from the client's cookie. It is not trusted, so no session is ever created under it. */
    private readonly claimedId: string | undefined,
    /** Throws if this request may not store a value. */
    private readonly checkWrite: () => void,
  ) {}

  session(logger: Logger): Promise<Session> {
    this.loading ??= this.load(logger);
    return this.loading;
  }

  /** Whether `save` would have nothing to do. */
  get isUnchanged(): boolean {
    return this.edits.fate === 'kept' && this.edits.changes.size === 0;
  }

  /** Allows no more changes. Returns whether `save` must follow: the session was used, and this is the first call. */
  close(): boolean {
    const isDue = this.loading !== undefined && !this.edits.isClosed;
    this.edits.isClosed = true;
    return isDue;
  }

  /** With no response to carry a cookie, nothing is stored under a new id, since nobody could ever use it. */
  async save(canSetCookie: boolean): Promise<CookieChange> {
    const values = await this.settleClaimedId();
    if (values && canSetCookie) return { id: await this.repository.create(checkSize(values, this.maxBytes)) };
    return this.edits.fate === 'ended' && this.claimedId !== undefined ? 'clear' : 'keep';
  }

  private async load(logger: Logger): Promise<Session> {
    if (this.edits.isClosed) throw tooLate();
    if (this.claimedId !== undefined) this.stored = await this.repository.load(this.claimedId, logger);
    return openSession(this.stored, this.edits, this.maxBytes, this.checkWrite);
  }

  /** Updates or removes the session that the request came with, and gives the values that need a new id, if any. */
  private async settleClaimedId(): Promise<Values | undefined> {
    const { repository, claimedId, stored } = this;
    const { changes, fate } = this.edits;
    if (claimedId !== undefined) {
      if (fate === 'ended') await repository.remove(claimedId);
      else if (stored && fate === 'moved') {
        const latest = await repository.remove(claimedId);
        return latest && applied(latest, changes);
      } else if (stored) {
        if (changes.size > 0) await repository.update(claimedId, stored, changes);
        return undefined;
      }
    }
    const written = applied(NO_VALUES, changes);
    return written.size > 0 ? written : undefined;
  }
}
