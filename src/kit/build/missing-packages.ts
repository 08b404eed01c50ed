import { existsSync } from 'node:fs';
import type { Lock } from '../lock.ts';
import { readJson, readManifest } from '../project.ts';
import type { Module } from './graph.ts';

export function readLock(): Lock['packages'] {
  return existsSync('package-lock.json') ? (readJson<Lock>('package-lock.json').packages ?? {}) : {};
}

/**
 * Names the needed packages that `npm ci --omit=dev` does not install, if there are any. A dynamic import is ignored,
 * because a program may make it in development only.
 *
 * @param peers The optional packages that the used parts of Sluice load.
 */
export function describeMissingPackages(modules: readonly Module[], peers: readonly string[]): string | undefined {
  const { dependencies, optionalDependencies, devDependencies = {} } = readManifest('.');
  const [declared, locked] = [{ ...dependencies, ...optionalDependencies }, readLock()];
  const imported = modules.flatMap(({ uses }) =>
    uses.flatMap(({ at, target }) => (target.kind === 'package' && at.type !== 'dynamic' ? target.name : [])),
  );
  const isMissing = (name: string): boolean => {
    const entry = locked[`node_modules/${name}`];
    if (Object.hasOwn(declared, name)) return false;
    return entry ? entry.dev === true : Object.hasOwn(devDependencies, name) || peers.includes(name);
  };
  const missing = [...new Set([...imported, ...peers])].filter(isMissing).join(' ');
  if (missing === '') return undefined;
  return `The service needs ${missing}, which production will not have; run: npm install ${missing} --save-prod`;
}
