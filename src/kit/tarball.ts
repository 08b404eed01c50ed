import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative, resolve } from 'node:path';
import { KitError, type Manifest, npm, readManifest, writeJson } from './project.ts';

/** Its name has no version, so that an upgrade leaves package.json alone. */
export const TARBALL = 'vendor/sluice.tgz';
/** Sluice's own lock, as its package carries it. */
export const TESTED_LOCK = 'dist/kit/lock.json';

function inScratch<T>(work: (folder: string) => T): T {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-kit-'));
  try {
    return work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Runs `npm pack`, which first builds a folder or a git URL. Returns the name of the tarball in `folder`. */
function pack(source: string, folder: string): string {
  npm(folder, 'pack', source);
  return readdirSync(folder).find((file) => file.endsWith('.tgz')) as string;
}

/** A new service needs neither the password service's program nor the package that only it uses. */
export function withoutPasswordService(manifest: Manifest): Manifest {
  const { sluice: _, ...bin } = manifest.bin as Record<string, string>;
  const { 'csv-parse': __, ...dependencies } = manifest.dependencies ?? {};
  return { ...manifest, bin, dependencies };
}

/** The declaration files that the package's entries lead to. */
function publicTypesIn(toolkit: string): Set<string> {
  const files = new Set(
    Object.values(readManifest(toolkit).exports ?? {}).flatMap(({ types }) => (types ? resolve(toolkit, types) : [])),
  );
  for (const file of files)
    for (const [, path] of existsSync(file) ? readFileSync(file, 'utf8').matchAll(/['"](\.[^'"]+)\.ts['"]/g) : [])
      files.add(resolve(file, '..', `${path}.d.ts`));
  return files;
}

/** The tarball for `vendor/`, from a Sluice that is built. It has no scripts, which some versions of npm would run. */
export function packBuilt(toolkit: string): Buffer {
  if (!['dist/types/lib', TESTED_LOCK].every((path) => existsSync(join(toolkit, path))))
    throw new KitError('That is no built Sluice with sluice-kit in it; in a clone, run npm ci first');
  return inScratch((folder) => {
    const { scripts: _, ...manifest } = withoutPasswordService(readManifest(toolkit));
    writeJson(join(folder, 'package.json'), manifest);
    const types = publicTypesIn(toolkit);
    const filter = (path: string): boolean =>
      /types.lib.*\.d\.ts$/.test(relative(toolkit, path))
        ? types.has(resolve(path))
        : !/^dist.(main\.|_linked|app\b)|\.map$/.test(relative(toolkit, path));
    cpSync(join(toolkit, 'dist'), join(folder, 'dist'), { recursive: true, filter });
    return readFileSync(join(folder, pack('.', folder)));
  });
}

/** The tarball for `vendor/`, from a clone, a tarball or a git URL. */
export function packFrom(source: string): Buffer {
  return inScratch((folder) => {
    execFileSync('tar', ['-xzf', pack(source, folder)], { cwd: folder });
    return packBuilt(join(folder, 'package'));
  });
}

export function integrityOf(tarball: Buffer): string {
  return `sha512-${createHash('sha512').update(tarball).digest('base64')}`;
}
