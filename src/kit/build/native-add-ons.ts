import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { readLock } from './missing-packages.ts';

/** A warning for each native add-on of production whose install script the project's Dockerfile would skip. */
export function unbuiltAddOns(): string[] {
  const dockerfile = existsSync('Dockerfile') ? readFileSync('Dockerfile', 'utf8').replace(/^\s*#.*/gm, '') : '';
  if (!dockerfile.includes('--ignore-scripts')) return [];
  return Object.entries(readLock())
    .filter(
      ([folder, { hasInstallScript, dev, optional }]) =>
        hasInstallScript && !dev && !optional && existsSync(join(folder, 'binding.gyp')),
    )
    .map(([folder]) => folder.replace(/.*node_modules\//, ''))
    .filter((name) => !dockerfile.includes(name))
    .map(
      (name) =>
        `Warning: ${name} needs its install script; add "RUN npm rebuild ${name}" to the Dockerfile after npm ci --omit=dev`,
    );
}
