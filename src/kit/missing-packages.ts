import { readManifest } from './project.ts';

/** An import, a `require`, an integration's optional package, or one whose files are served. */
const NEEDS =
  /\b(?:from|import|require|(?:require|resolve)Peer\d*|packageDirectory\d*)\s*\(?\s*"((?:@[\w.-]+\/)?\w[\w.-]*)["/]/g;

/** A warning for each package that built files load, and that `npm ci --omit=dev` does not install. */
export function missingPackages(
  files: readonly { path: string; text: string }[],
  toolkit: string | undefined,
): string[] {
  const { dependencies, optionalDependencies, devDependencies } = readManifest('.');
  const { dependencies: toolkitNeeds, peerDependencies } = readManifest(toolkit ?? '.');
  const installed = { ...toolkitNeeds, ...dependencies, ...optionalDependencies };
  // Any other name was compiled in, is one of Node's, or is mere text.
  const known = { ...devDependencies, ...(peerDependencies as object) };
  return files.flatMap(({ path, text }) =>
    [...new Set([...text.matchAll(NEEDS)].map(([, name]) => name as string))]
      .filter((name) => Object.hasOwn(known, name) && !Object.hasOwn(installed, name))
      .map(
        (name) =>
          `Warning: ${path} needs ${name}, which production will not have; run: npm install ${name} --save-prod`,
      ),
  );
}
