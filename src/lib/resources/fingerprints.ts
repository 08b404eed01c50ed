import { BoundedCache } from '../support/index.ts';
import { contentOf, isSettled } from './content.ts';
import type { FoundFile } from './directory.ts';

export type Coding = 'br' | 'gzip';

/**
 * Identifies files by their content. Times are useless, because container images, npm and Nix give all files the same
 * time.
 */
export interface Fingerprints {
  /** A text that changes whenever the content does. */
  of(file: FoundFile): Promise<string>;
  /** Whether `sibling` decompresses to exactly the content of `original`. */
  isCopy(sibling: FoundFile, coding: Coding, original: FoundFile): Promise<boolean>;
}

const MOST_REMEMBERED = 10_000;
/** The first request for a larger file would wait too long for its hash. */
const LARGEST_HASHED = 256 * 2 ** 20;

const isHashed = ({ stats }: FoundFile): boolean => stats.size <= LARGEST_HASHED;
const chunksOf = (file: FoundFile): AsyncIterable<Uint8Array> =>
  contentOf(file, { start: 0, end: Number(file.stats.size) });

/** Stops early after more than `limit` bytes, since a small compressed file can hold any amount. */
async function hashOf(chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>, limit = Infinity): Promise<string> {
  const hash = process.getBuiltinModule('node:crypto').createHash('sha256');
  let size = 0;
  for await (const chunk of chunks) {
    hash.update(chunk);
    size += chunk.length;
    if (size > limit) break;
  }
  return hash.digest().toString('base64url', 0, 16);
}

/** Returns an empty text if the file is not valid in this coding. */
async function decompressedHashOf(file: FoundFile, coding: Coding, limit: number): Promise<string> {
  const zlib = process.getBuiltinModule('node:zlib');
  const decoder = coding === 'br' ? zlib.createBrotliDecompress() : zlib.createGunzip();
  const source = process.getBuiltinModule('node:stream').Readable.from(chunksOf(file), { objectMode: false });
  try {
    return await hashOf(source.on('error', (error) => decoder.destroy(error)).pipe(decoder), limit);
  } catch (error) {
    if (source.errored) throw error;
    return '';
  } finally {
    source.destroy();
  }
}

/** Reads each version of a file once, a chunk at a time, however many requests wait for it. */
export function fingerprints(): Fingerprints {
  const hashes = new BoundedCache<Promise<string>>(MOST_REMEMBERED);

  function remembered(file: FoundFile, purpose: string, compute: () => Promise<string>): Promise<string> {
    const key = `${file.version} ${purpose}`;
    const known = hashes.get(key);
    if (known) return known;
    const isLasting = isSettled(file.stats);
    const hash = compute();
    hashes.set(key, hash);
    const forget = (): boolean => hashes.delete(key);
    hash.then(() => isLasting || forget(), forget);
    return hash;
  }

  function of(file: FoundFile): Promise<string> {
    return remembered(file, 'plain', () => hashOf(isHashed(file) ? chunksOf(file) : [Buffer.from(file.version)]));
  }

  async function isCopy(sibling: FoundFile, coding: Coding, original: FoundFile): Promise<boolean> {
    if (!isHashed(original)) return false;
    const size = Number(original.stats.size);
    const decompressed = remembered(sibling, `${coding} ${size}`, () => decompressedHashOf(sibling, coding, size));
    const [actual, expected] = await Promise.all([decompressed, of(original)]);
    return actual === expected;
  }

  return { of, isCopy };
}
