import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { KitError, npm, readManifest, writeJson } from './project.ts';

/** Its name has no version, so that an upgrade leaves package.json alone. */
export const TARBALL = 'vendor/sluice.tgz';

function inScratch<T>(work: (folder: string) => T): T {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-kit-'));
  try {
    return work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** What npm makes of a tarball, a git URL, or a folder, which it builds first. */
export function pack(source: string): Buffer {
  return inScratch((folder) => {
    npm(folder, 'pack', source);
    return readFileSync(join(folder, readdirSync(folder)[0] as string));
  });
}

/** Packs a Sluice that is built already. The copy has no scripts, which some versions of npm would run. */
export function packBuilt(toolkit: string): Buffer {
  if (!existsSync(join(toolkit, 'dist/types/lib')))
    throw new KitError(`Build Sluice first: npm run build, in ${toolkit}`);
  return inScratch((folder) => {
    const { scripts: _, ...manifest } = readManifest(toolkit);
    writeJson(join(folder, 'package.json'), manifest);
    cpSync(join(toolkit, 'dist'), join(folder, 'dist'), { recursive: true });
    return pack(folder);
  });
}

export function integrityOf(tarball: Buffer): string {
  return `sha512-${createHash('sha512').update(tarball).digest('base64')}`;
}
