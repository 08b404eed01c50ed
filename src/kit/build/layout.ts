import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, relative, sep } from 'node:path';
import { installedToolkit, KitError } from '../project.ts';

// Paths are relative to the project's folder, which is the working folder.

/** Beside a `main.ts`, these folders hold nothing to compile, whatever their files are called. */
const VERBATIM = ['public', 'templates'];

/** The folder of the files into which Sluice and packages are linked. */
export const LINKED: string = join('dist', '_linked');

/** Where a clone has Sluice. */
export const LIBRARY = 'src/lib';

export const isTypeScript = (file: string): boolean => /\.([cm]?ts|[jt]sx)$/.test(file);

export const isTest = (file: string): boolean => /\.(test|spec)\.\w+$/.test(file);

export const isInside = (folder: string, file: string): boolean => `${file}${sep}`.startsWith(join(folder, sep));

/** The files below a folder, without installed packages and without settings that may be secret. */
export function filesIn(folder: string): string[] {
  return readdirSync(folder)
    .filter((name) => !/^(node_modules|\.git|\.env(\.(?!example).*)?)$/.test(name))
    .flatMap((name) => {
      const stats = statSync(join(folder, name), { throwIfNoEntry: false });
      return stats?.isDirectory() ? filesIn(join(folder, name)) : stats?.isFile() ? join(folder, name) : [];
    });
}

export interface Sources {
  readonly code: readonly string[];
  /** The other files, which are copied as they are. */
  readonly assets: readonly string[];
  /** Each `NAME.worker.ts`, by its name. */
  readonly workers: ReadonlyMap<string, string>;
}

export function findSources(): Sources {
  if (!existsSync('src/main.ts'))
    throw new KitError("There is no src/main.ts here; run this in a service's own folder");
  const isVerbatim = (file: string): boolean =>
    file
      .split(sep)
      .some((name, depth, all) => VERBATIM.includes(name) && existsSync(join(...all.slice(0, depth), 'main.ts')));
  const isCode = (file: string): boolean => isTypeScript(file) && !isVerbatim(file);
  const files = filesIn('src');
  const code = files.filter((file) => isCode(file) && !/\.d\.[cm]?ts$/.test(file));
  const workers = new Map<string, string>();
  for (const file of code.filter((name) => name.endsWith('.worker.ts'))) {
    const name = basename(file, '.worker.ts');
    if (workers.has(name)) throw new KitError(`Two workers are called ${name}: ${workers.get(name)} and ${file}`);
    workers.set(name, file);
  }
  return { code, assets: files.filter((file) => !isCode(file)), workers };
}

/** Where a file's copy is. `dist` mirrors `src`, so a module finds the same files beside it. */
export function placeOf(file: string): string {
  if (isInside('src', file)) return join('dist', relative('src', file));
  const steps = file.split(sep).map((step) => (step === '..' || step === 'node_modules' ? '_' : step));
  return join('dist', '_outside', ...steps);
}

/** Where a module is once it is compiled. The name keeps its ending, so that it can clash with no other file's. */
export const compiledPlaceOf = (file: string): string => `${placeOf(file)}.mjs`;

/** How a file in `dist` imports another. */
export function specifierFor(importer: string, target: string): string {
  const path = relative(dirname(importer), target).replaceAll(sep, '/').replace(/[%#?]/g, encodeURIComponent);
  return path.startsWith('../') ? path : `./${path}`;
}

/** Where one of the modules is that a built service needs from Sluice's folder `linked`. */
export const runtimePlaceOf = (name: string): string =>
  relative('.', join(installedToolkit() ?? '.', `dist/lib/linked/${name}.mjs`));

/** The same module as the build reads it, which in a clone is its source. */
export const runtimeFileOf = (name: string): string =>
  installedToolkit() ? runtimePlaceOf(name) : join(LIBRARY, `linked/${name}.ts`);
