import type * as Jose from 'jose';

/** The most bytes that one guard spends on remembered tokens. */
const MAX_BYTES = 8 * 2 ** 20;
/** An upper estimate of the bytes in an entry, apart from its strings. */
const ENTRY_BYTES = 512;

/** What a successful verification has shown about a token. */
interface Verification {
  readonly header: Jose.JWSHeaderParameters;
  /** The key that the signature matches. */
  readonly key: unknown;
  /** The claims as JSON. Each request parses its own copy, so a handler cannot change those of a later request. */
  readonly claims: string;
}

/** A token is ASCII. Its decoded header and claims are shorter than the token, but may take two bytes for each character. */
const sizeOf = (token: string): number => ENTRY_BYTES + token.length * 3;

/**
 * Remembers which key signed a token. A client sends the same token many times, and checking its signature costs more
 * than the rest of a request. The oldest tokens are forgotten first.
 */
export class VerifiedTokens {
  private readonly entries = new Map<string, Verification>();
  private readonly decoder = new TextDecoder();
  private bytes = 0;

  constructor(private readonly maxBytes: number = MAX_BYTES) {}

  find(token: string): Verification | undefined {
    return this.entries.get(token);
  }

  add(token: string, { alg, kid }: Jose.JWSHeaderParameters, key: unknown): void {
    const claims = this.decoder.decode(Buffer.from(token.split('.')[1] ?? '', 'base64url'));
    if (!this.entries.has(token)) this.bytes += sizeOf(token);
    // The token is copied, because a substring would keep its whole header in memory. Only `alg` and `kid` choose a key.
    this.entries.set(Buffer.from(token).toString(), { header: { alg, kid } as Jose.JWSHeaderParameters, key, claims });
    if (this.bytes <= this.maxBytes) return;
    // A quarter is freed at once, because each walk of a Map first passes over the entries that were deleted.
    for (const oldest of this.entries.keys()) {
      if (this.bytes <= this.maxBytes * 0.75) return;
      this.entries.delete(oldest);
      this.bytes -= sizeOf(oldest);
    }
  }
}
