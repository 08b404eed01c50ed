/** The most bytes that one guard spends on remembered tokens. */
const MAX_BYTES = 8 * 2 ** 20;
/** An upper estimate of the bytes in an entry, apart from its strings. */
const ENTRY_BYTES = 512;

/** A token is ASCII. Its decoded claims are shorter than the token, but may take two bytes for each character. */
const sizeOf = (token: string): number => ENTRY_BYTES + token.length * 3;

/**
 * Remembers the tokens that the issuer's current keys have signed. A client sends the same token many times, and
 * checking its signature costs more than the rest of a request. The oldest tokens are forgotten first.
 */
export class VerifiedTokens {
  private readonly entries = new Map<string, string>();
  private readonly decoder = new TextDecoder();
  private bytes = 0;
  private keySet: object | undefined = undefined;

  constructor(private readonly maxBytes: number = MAX_BYTES) {}

  /** Gives the claims as JSON. Each request parses its own copy, so a handler cannot change those of a later request. */
  find(token: string, keySet: object): string | undefined {
    return keySet === this.keySet ? this.entries.get(token) : undefined;
  }

  /** Another key set makes every earlier token unverified, because its key may have been revoked. */
  add(token: string, keySet: object): void {
    if (keySet !== this.keySet) {
      this.entries.clear();
      [this.keySet, this.bytes] = [keySet, 0];
    }
    const claims = this.decoder.decode(Buffer.from(token.split('.')[1] ?? '', 'base64url'));
    if (!this.entries.has(token)) this.bytes += sizeOf(token);
    // The token is copied, because a substring would keep its whole header in memory.
    this.entries.set(Buffer.from(token).toString(), claims);
    if (this.bytes <= this.maxBytes) return;
    // A quarter is freed at once, because each walk of a Map first passes over the entries that were deleted.
    for (const oldest of this.entries.keys()) {
      if (this.bytes <= this.maxBytes * 0.75) return;
      this.entries.delete(oldest);
      this.bytes -= sizeOf(oldest);
    }
  }
}
