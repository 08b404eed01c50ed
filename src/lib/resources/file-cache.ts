import { contentOf, isSettled } from './content.ts';
import type { FoundFile } from './directory.ts';

/** Gives the whole content of a file, or `undefined` if the file must be streamed. */
export type FileCache = (file: FoundFile) => Promise<Uint8Array> | undefined;

interface Kept {
  readonly bytes: Promise<Uint8Array>;
  readonly cost: number;
  readonly usedAt: number;
}

const MOST_BYTES = 32 * 2 ** 20;
const LARGEST_FILE = 2 * 2 ** 20;
/** What an entry costs besides its content, so that the bound also limits the number of tiny files. */
const ENTRY_BYTES = 1024;
/** A file in use is never pushed out. Otherwise each slow client could hold a whole file that the bound does not count. */
const IDLE_MILLIS = 60_000;

async function readWhole(file: FoundFile, size: number): Promise<Uint8Array> {
  // A slice of Node's shared pool would keep the whole pool alive.
  const bytes = Buffer.allocUnsafeSlow(size);
  let position = 0;
  for await (const chunk of contentOf(file, { start: 0, end: size })) {
    bytes.set(chunk, position);
    position += chunk.length;
  }
  return bytes;
}

/** Keeps small files in memory by their version, so a changed file is never answered from here. */
export function fileCache(capacity: number = MOST_BYTES): FileCache {
  // The entry that was used longest ago comes first.
  const entries = new Map<string, Kept>();
  let total = 0;

  function forget(version: string): void {
    total -= entries.get(version)?.cost ?? 0;
    entries.delete(version);
  }

  function makeRoom(cost: number): boolean {
    for (const [version, { usedAt }] of entries) {
      if (total + cost <= capacity || Math.abs(Date.now() - usedAt) < IDLE_MILLIS) break;
      forget(version);
    }
    return total + cost <= capacity;
  }

  return (file) => {
    const { version, stats } = file;
    const size = Number(stats.size);
    const cost = size + ENTRY_BYTES;
    let bytes = entries.get(version)?.bytes;
    if (bytes === undefined) {
      if (size > LARGEST_FILE || !isSettled(stats) || !makeRoom(cost)) return undefined;
      bytes = readWhole(file, size);
      bytes.catch(() => forget(version));
    }
    forget(version);
    entries.set(version, { bytes, cost, usedAt: Date.now() });
    total += cost;
    return bytes;
  };
}
