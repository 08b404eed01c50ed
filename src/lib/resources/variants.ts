import { preferredCoding } from '../http/index.ts';
import type { FoundFile } from './directory.ts';
import type { Fingerprints } from './fingerprints.ts';

/** A file, or the compressed sibling that is sent in its place. */
export interface Variant {
  readonly file: FoundFile;
  readonly coding?: string;
  /** Whether the response depends on `Accept-Encoding`. */
  readonly varies?: boolean;
}

/** The codings in order of preference. */
const SIBLINGS = [
  { coding: 'br', suffix: '.br' },
  { coding: 'gzip', suffix: '.gz' },
] as const;

/**
 * Chooses the sibling that `Accept-Encoding` prefers, or else the file itself. A sibling with different content is
 * skipped.
 */
export async function chooseVariant(
  file: FoundFile,
  findSibling: (suffix: string) => Promise<FoundFile | undefined>,
  fingerprints: Fingerprints,
  acceptEncoding = '',
): Promise<Variant> {
  const found = await Promise.all(
    SIBLINGS.map(async ({ coding, suffix }) => {
      const sibling = await findSibling(suffix);
      return sibling ? [{ file: sibling, coding }] : [];
    }),
  );
  let siblings = found.flat();
  const varies = siblings.length > 0;
  for (;;) {
    const preferred = preferredCoding(
      acceptEncoding,
      siblings.map(({ coding }) => coding),
    );
    const best = siblings.find(({ coding }) => coding === preferred);
    if (best === undefined) return { file, varies };
    if (await fingerprints.isCopy(best.file, best.coding, file)) return { ...best, varies };
    siblings = siblings.filter((each) => each !== best);
  }
}
