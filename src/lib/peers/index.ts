import { SluiceError } from '../reactive/index.ts';

const ownRequire = (): NodeJS.Require => process.getBuiltinModule('node:module').createRequire(import.meta.url);

/** The main file of an optional peer dependency, or an error that says which one to install. */
export function resolvePeer(name: string, neededBy: string): string {
  try {
    return ownRequire().resolve(name);
  } catch (cause) {
    const message = `${neededBy} needs the package ${name}; run: npm install ${name} --save-prod`;
    throw new SluiceError('SLUICE_MISSING_PEER', message, { cause });
  }
}

/** Loads an optional peer dependency. */
export function requirePeer<T>(name: string, neededBy: string): T {
  return ownRequire()(resolvePeer(name, neededBy)) as T;
}
