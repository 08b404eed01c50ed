import { isBuiltin } from 'node:module';
import { basename, dirname, relative, resolve, sep } from 'node:path';
import { type Import, init, parse } from 'es-module-lexer';
import type { Message, PluginBuild } from 'esbuild';
import { KitError } from '../project.ts';
import { COMMON, esbuild, explainFailure, withResolver } from './esbuild.ts';
import { compiledPlaceOf, isInside, isTypeScript } from './layout.ts';
import { isCommonJs, type PackageImport, packageImport } from './packages.ts';

/** What an import leads to. */
export type Target =
  | PackageImport
  /** A `module` is compiled, and a `file` is copied for Node to load. A `library` file is a clone's own Sluice. */
  | { readonly kind: 'module' | 'file' | 'library'; readonly file: string }
  /** `computed` is known only when the program runs. `native` means the same from anywhere, as `node:fs` does. */
  | { readonly kind: 'computed' | 'native' | 'meta' };

/** One of the project's own files, as JavaScript that still has the imports of its source. */
export interface Module {
  readonly file: string;
  readonly code: string;
  readonly map: string;
  readonly uses: readonly { readonly at: Import; readonly target: Target }[];
}

export interface Graph {
  readonly modules: ReadonlyMap<string, Module>;
  readonly warnings: Message[];
}

/** Compiles each file alone and keeps the names of classes and functions, as tsx does. */
async function compileEach(files: readonly string[], warnings: Message[]): Promise<Omit<Module, 'uses'>[]> {
  const unusable = files.find((file) => file.endsWith('.cts'));
  if (unusable)
    throw new KitError(`${unusable} is CommonJS, which the build takes only as JavaScript; name it .ts or .cjs`);
  const result = await esbuild()
    .build({
      ...COMMON,
      entryPoints: files.map((file) => ({ in: file, out: compiledPlaceOf(file).slice(0, -'.mjs'.length) })),
      outdir: '.',
      format: 'esm',
      keepNames: true,
      sourcemap: 'external',
    })
    .catch(explainFailure);
  warnings.push(...result.warnings);
  const texts = new Map(result.outputFiles.map(({ path, text }) => [relative('.', path), text]));
  const textOf = (path: string): string => texts.get(path) as string;
  return files.map((file) => ({
    file,
    code: textOf(compiledPlaceOf(file)),
    map: textOf(`${compiledPlaceOf(file)}.map`),
  }));
}

async function targetOf(
  at: Import,
  importer: string,
  find: PluginBuild['resolve'],
  library: string | undefined,
): Promise<Target> {
  if (at.type === 'import-meta') return { kind: 'meta' };
  const { specifier } = at;
  if (specifier === undefined || (at.type === 'dynamic' && at.glob)) return { kind: 'computed' };
  if (isBuiltin(specifier) || /^(\w\w+:|#workers\/)/.test(specifier)) return { kind: 'native' };
  const found = await find(specifier, { kind: 'import-statement', resolveDir: resolve(dirname(importer)) });
  if (found.errors.length > 0) {
    // A dynamic import may name an optional package that is not installed.
    if (at.type === 'dynamic' && !specifier.startsWith('.')) return { kind: 'native' };
    const advice = specifier.startsWith('.') ? 'correct the path' : 'install it, or correct the name';
    throw new KitError(`${importer} imports "${specifier}", which cannot be found; ${advice}`);
  }
  const file = relative('.', found.path);
  if (library !== undefined && isInside(library, file)) return { kind: 'library', file };
  // Node cannot run TypeScript in a package, and Node 20 cannot run it at all.
  if (isTypeScript(file)) return { kind: 'module', file };
  const installed = packageImport(specifier, importer, file);
  if (installed) return installed;
  if (file.split(sep).includes('node_modules'))
    return { kind: 'package', name: specifier, file, specifier: undefined, isRequirable: false };
  // tsx also takes JSON without `with { type: 'json' }`, and gives its keys as exports.
  if (file.endsWith('.json')) return { kind: at.attributesStart < 0 ? 'module' : 'file', file };
  if (!/\.([cm]?js|node)$/.test(file))
    throw new KitError(
      `${importer} imports ${basename(file)}, which is no module; read it with node:fs and import.meta.url`,
    );
  return { kind: isCommonJs(file) || file.endsWith('.node') ? 'file' : 'module', file };
}

/** The modules that `entries` reach. A computed import may name any file, so it also reaches all `others`. */
export async function readGraph(
  entries: readonly string[],
  others: readonly string[],
  library: string | undefined,
): Promise<Graph> {
  await init();
  const modules = new Map<string, Module>();
  const warnings: Message[] = [];
  await withResolver(async (find) => {
    for (let files = entries; files.length > 0; ) {
      const reached = new Set<string>();
      const add = async (compiled: Omit<Module, 'uses'>): Promise<void> => {
        const { file, code } = compiled;
        const finding = parse(code, file)[0].map(async (at) => ({
          at,
          target: await targetOf(at, file, find, library),
        }));
        const uses = await Promise.all(finding);
        modules.set(file, { ...compiled, uses });
        for (const { target } of uses)
          for (const next of target.kind === 'module' ? [target.file] : target.kind === 'computed' ? others : [])
            reached.add(next);
      };
      await Promise.all((await compileEach(files, warnings)).map(add));
      files = [...reached].filter((file) => !modules.has(file));
    }
  });
  return { modules, warnings };
}

/** The `entries`, and the modules that they reach without a computed import. */
export function reachedFrom({ modules }: Graph, entries: readonly string[]): Module[] {
  const files = new Set(entries);
  for (const file of files)
    for (const { target } of (modules.get(file) as Module).uses) if (target.kind === 'module') files.add(target.file);
  return [...files].map((file) => modules.get(file) as Module);
}

export const hasUse = ({ uses }: Module, kind: Target['kind']): boolean =>
  uses.some(({ target }) => target.kind === kind);
