import { SluiceError } from '../reactive/index.ts';

/** Loads an optional peer dependency, or says which one to install. */
export function requirePeer<T>(name: string, neededBy: string): T {
  const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);
  try {
    require.resolve(name);
  } catch (cause) {
    throw new SluiceError(
      'SLUICE_MISSING_PEER',
      `${neededBy} needs the package ${name}; run: npm install ${name} --save-prod`,
      {
        cause,
      },
    );
  }
  return require(name) as T;
}
