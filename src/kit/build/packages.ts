import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { type Import, parse } from 'es-module-lexer';
import { type Manifest, readJson, readManifest } from '../project.ts';

/** An installed package's file, and how a module in `dist` imports it. */
export interface PackageImport {
  readonly kind: 'package';
  readonly name: string;
  readonly file: string;
  /** `undefined` if the package's name leads to another copy from `dist`. */
  readonly specifier: string | undefined;
  /** Whether it is CommonJS, and `require` finds the same file. */
  readonly isRequirable: boolean;
}

function ancestorsOf(file: string): string[] {
  const parent = dirname(resolve(file));
  return parent === resolve(file) ? [] : [parent, ...ancestorsOf(parent)];
}

/** The folder of the package that a file is part of. */
export function packageAround(file: string): string | undefined {
  return ancestorsOf(file).find((folder) => existsSync(join(folder, 'package.json')));
}

export function findInstalled(name: string, importer: string): string | undefined {
  const found = ancestorsOf(importer)
    .map((folder) => join(folder, 'node_modules', name))
    .find(existsSync);
  return found && realpathSync(found);
}

/** The real folder of the package that a file belongs to. A folder inside it may have a `package.json` with no name. */
export function packageOf(file: string): string {
  const [installed] = /^.*[/\\]node_modules[/\\](@[^/\\]+[/\\])?[^/\\]+/.exec(resolve(file)) ?? [];
  const isNamed = (folder: string): boolean =>
    existsSync(join(folder, 'package.json')) && 'name' in readManifest(folder);
  return installed ?? ancestorsOf(file).find(isNamed) ?? dirname(resolve(file));
}

/** These packages, and all installed ones that they depend on. */
export function withDependencies(folders: readonly string[]): Set<string> {
  const all = new Set(folders);
  for (const folder of all) {
    const manifest = join(folder, 'package.json');
    const { dependencies, optionalDependencies, peerDependencies } = existsSync(manifest)
      ? readManifest(folder)
      : ({} as Manifest);
    for (const name of Object.keys({ ...dependencies, ...optionalDependencies, ...(peerDependencies as object) })) {
      const found = findInstalled(name, manifest);
      if (found) all.add(found);
    }
  }
  return all;
}

export const isModuleApi = ({ specifier }: Import): boolean => /^(node:)?module$/.test(specifier ?? '');

export function isCommonJs(file: string): boolean {
  if (!file.endsWith('.js')) return file.endsWith('.cjs');
  const folder = packageAround(file);
  if (folder && readJson<Manifest>(join(folder, 'package.json')).type === 'module') return false;
  try {
    return !parse(readFileSync(file, 'utf8'))[3];
  } catch {
    return true;
  }
}

function requires(specifier: string, file: string): boolean {
  try {
    return createRequire(resolve('dist/main.js')).resolve(specifier) === resolve(file);
  } catch {
    return false;
  }
}

/** `undefined` if the specifier, which has led to `file`, names no installed package. */
export function packageImport(specifier: string, importer: string, file: string): PackageImport | undefined {
  const [name] = /^(@[^/]+\/)?[^./#][^/]*/.exec(specifier) ?? [];
  const folder = name && findInstalled(name, importer);
  if (!folder || relative(folder, file).startsWith('..')) return undefined;
  if (folder !== findInstalled(name, 'dist/main.js'))
    return { kind: 'package', name, file, specifier: undefined, isRequirable: false };
  // Without `exports`, tsx completes a path such as `dayjs/plugin/utc`, and Node does not.
  const manifest = join(folder, 'package.json');
  const isExact = specifier === name || (existsSync(manifest) && readJson<Manifest>(manifest).exports !== undefined);
  const whole = isExact ? specifier : `${name}/${relative(folder, file).replaceAll(sep, '/')}`;
  return { kind: 'package', name, file, specifier: whole, isRequirable: isCommonJs(file) && requires(whole, file) };
}
