import { HttpError } from '../http-error.ts';

const TOTAL_BYTES = 96 * 2 ** 20;
const LONGEST_WAIT = 5000;

/** A decoder that holds a share of the memory. */
interface Holder {
  destroy(reason: Error): unknown;
}

interface Claim {
  readonly bytes: number;
  readonly settle: () => void;
}

function displaced(): HttpError {
  return new HttpError(503, 'Too many Brotli bodies are being decoded at once; try again, or use gzip', {
    code: 'SLUICE_OVERLOADED',
    headers: { 'retry-after': 1 },
  });
}

/**
 * The memory budget that Brotli decoders share. A decoder has at most one waiting claim, which waits at most
 * `longestWait` ms.
 */
export class DecoderMemory {
  private readonly held = new Map<Holder, number>();
  private readonly claims = new Map<Holder, Claim>();

  constructor(
    private free: number = TOTAL_BYTES,
    private readonly longestWait: number = LONGEST_WAIT,
  ) {}

  /** Resolves when the holder has this many bytes in all, or has been released. */
  async claim(holder: Holder, bytes: number): Promise<void> {
    if (this.grant(holder, bytes)) return;
    await new Promise<void>((resolve) => {
      const timer = setTimeout(() => this.makeRoom(holder, bytes), this.longestWait);
      const settle = (): void => {
        clearTimeout(timer);
        this.claims.delete(holder);
        resolve();
      };
      this.claims.set(holder, { bytes, settle });
    });
  }

  /** Shrinks the holder's share to `bytes`, if the share is larger. */
  keep(holder: Holder, bytes: number): void {
    if (bytes >= (this.held.get(holder) ?? 0)) return;
    this.grant(holder, bytes);
    this.serveClaims();
  }

  release(holder: Holder): void {
    if (this.forget(holder)) this.serveClaims();
  }

  private grant(holder: Holder, bytes: number): boolean {
    const more = bytes - (this.held.get(holder) ?? 0);
    if (more > this.free) return false;
    this.free -= more;
    this.held.set(holder, bytes);
    this.claims.get(holder)?.settle();
    return true;
  }

  /** Returns whether the holder had a share. */
  private forget(holder: Holder): boolean {
    this.claims.get(holder)?.settle();
    this.free += this.held.get(holder) ?? 0;
    return this.held.delete(holder);
  }

  private serveClaims(): void {
    for (const [holder, { bytes }] of this.claims) this.grant(holder, bytes);
  }

  /**
   * Destroys the largest holders until the claim fits, because a slow stream could keep its share forever. Among equal
   * holders the newest is destroyed, so that the older holders can finish.
   */
  private makeRoom(claimant: Holder, bytes: number): void {
    const largestLast = [...this.held].sort(([, a], [, b]) => a - b);
    while (this.claims.has(claimant) && !this.grant(claimant, bytes)) {
      const [largest] = largestLast.pop() ?? [claimant];
      largest.destroy(displaced());
      this.forget(largest);
    }
    this.serveClaims();
  }
}
