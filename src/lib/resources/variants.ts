import type { FoundFile } from './directory.ts';

/** A file, or the compressed sibling that is sent in its place. */
export interface Variant {
  readonly file: FoundFile;
  readonly coding?: string;
  /** Another client might get other bytes. */
  readonly varies?: boolean;
}

/** The better one first. */
const SIBLINGS = [
  { coding: 'br', suffix: '.br' },
  { coding: 'gzip', suffix: '.gz' },
] as const;

function parseWeights(acceptEncoding: string): ReadonlyMap<string, number> {
  const entries = acceptEncoding.toLowerCase().split(',');
  return new Map(
    entries.map((entry) => {
      const [coding = '', parameter = 'q=1'] = entry.replace(/\s/g, '').split(';');
      return [coding === 'x-gzip' ? 'gzip' : coding, Number(parameter.replace('q=', '')) || 0];
    }),
  );
}

/** The sibling that `Accept-Encoding` prefers, or else the file itself. */
export async function chooseVariant(
  file: FoundFile,
  findSibling: (suffix: string) => Promise<FoundFile | undefined>,
  acceptEncoding = '',
): Promise<Variant> {
  const found = await Promise.all(
    SIBLINGS.map(async ({ coding, suffix }) => {
      const sibling = await findSibling(suffix);
      return sibling ? [{ file: sibling, coding }] : [];
    }),
  );
  const siblings = found.flat();
  const weights = parseWeights(acceptEncoding);
  const weightOf = (coding: string): number => weights.get(coding) ?? weights.get('*') ?? 0;
  const [best = { file }] = siblings
    .filter(({ coding }) => weightOf(coding) > 0 && weightOf(coding) >= weightOf('identity'))
    .sort((a, b) => weightOf(b.coding) - weightOf(a.coding));
  return { ...best, varies: siblings.length > 0 };
}
