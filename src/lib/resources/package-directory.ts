import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { invalidArgument, SluiceError } from '../reactive/index.ts';
import { checkDirectory } from '../support/index.ts';
import { isPublicName } from './directory.ts';

/**
 * Returns the directory of an installed package, or a directory inside the package, such as `some-package/dist`. `from`
 * is the module that depends on the package, so pass `import.meta.url`.
 */
export function packageDirectory(name: string, from: string | URL): string {
  const segments = name.replace(/\/$/, '').split('/');
  const nameLength = name.startsWith('@') ? 2 : 1;
  if (segments.length < nameLength || !segments.every(isPublicName))
    throw invalidArgument(`"${name}" must be like some-package or @scope/some-package/dist`);
  const packageName = segments.slice(0, nameLength).join('/');

  // Resolving would obey the package's `exports`, which seldom lists assets, so only Node's search path is used.
  const manifest = `${packageName}/package.json`;
  const searched = createRequire(from).resolve.paths(manifest) ?? [];
  const modules = searched.find((each) => existsSync(join(each, manifest)));
  if (modules === undefined) {
    throw new SluiceError(
      'SLUICE_NO_SUCH_PACKAGE',
      `The package ${packageName} is not installed for ${from}; run: npm install ${packageName} --save-prod`,
    );
  }
  return checkDirectory(join(modules, ...segments));
}
