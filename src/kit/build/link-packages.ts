// Links ES-module packages into a few files. A start spends most of its time on finding and loading hundreds of small files.
import { readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join, relative, resolve } from 'node:path';
import { parse } from 'es-module-lexer';
import type { BuildFailure, Plugin } from 'esbuild';
import { AS_NODE_RESOLVES, type BuiltFile, builtFilesOf, COMMON, esbuild, explainFailure } from './esbuild.ts';
import type { Names } from './imported-names.ts';
import { LINKED, specifierFor } from './layout.ts';
import { isCommonJs, isModuleApi, packageImport, packageOf, withDependencies } from './packages.ts';

export interface LinkedPackages {
  /** For each linked file of a package, the file in `dist` that replaces it. */
  readonly places: ReadonlyMap<string, string>;
  readonly files: readonly BuiltFile[];
  /** The folders of the packages that Node loads from `node_modules`. */
  readonly unlinked: ReadonlySet<string>;
}

const NAMES_OF = 'names-of:';
const RESOLVING = Symbol('resolving');

const isEsModule = (file: string): boolean => /\.m?js$/.test(file) && !isCommonJs(file);

/** Whether a module uses its own location, or can load a package unseen: by a computed import or with `node:module`. */
const needsItsPlace = (code: string): boolean =>
  parse(code)[0].some(
    (at) => at.type === 'import-meta' || !at.specifier || (at.type === 'dynamic' && at.glob) || isModuleApi(at),
  );

/** What one attempt has found out about the packages that it has tried to link. */
interface Findings {
  /** The folders of packages that cannot be linked. */
  readonly unlinkable: Set<string>;
  /** The files that cannot be linked. They matter only if the service uses them. */
  readonly placeBound: Set<string>;
}

function linking(
  wanted: ReadonlyMap<string, Names>,
  unlinked: ReadonlySet<string>,
  { unlinkable, placeBound }: Findings,
): Plugin {
  return {
    name: 'link-packages',
    setup({ onResolve, onLoad, resolve: find }) {
      onResolve({ filter: new RegExp(`^${NAMES_OF}`) }, ({ path }) => ({
        path: path.slice(NAMES_OF.length),
        namespace: NAMES_OF,
      }));
      onLoad({ filter: /./, namespace: NAMES_OF }, ({ path }) => ({
        contents: `export { ${[...(wanted.get(path) as ReadonlySet<string>)]} } from ${JSON.stringify(resolve(path))};`,
        resolveDir: resolve('.'),
      }));
      onResolve({ filter: /^[^./]/, namespace: 'file' }, async ({ path, importer, resolveDir, kind, pluginData }) => {
        if (pluginData === RESOLVING || kind === 'entry-point') return undefined;
        if (isBuiltin(path)) return { path, external: true };
        const found = await find(path, { resolveDir, kind, pluginData: RESOLVING });
        // A dynamic import may name an optional package that is not installed.
        if (found.errors.length > 0)
          return kind === 'dynamic-import' ? { path, external: true } : { errors: found.errors };
        const [file, folder] = [relative('.', found.path), packageOf(found.path)];
        // Sluice is linked apart, so a package that imports it would get a second copy.
        const isLinkable = isEsModule(file) && folder.includes('node_modules') && !/^sluice(\/|$)/.test(path);
        if (!unlinked.has(folder) && isLinkable) return { path: found.path, sideEffects: found.sideEffects };
        unlinkable.add(folder);
        return {
          path: packageImport(path, importer, file)?.specifier ?? specifierFor(join(LINKED, 'any'), file),
          external: true,
        };
      });
      onLoad({ filter: /./, namespace: 'file' }, ({ path }) => {
        const contents = isEsModule(path) ? readFileSync(path, 'utf8') : undefined;
        if (contents === undefined) unlinkable.add(packageOf(path));
        else if (needsItsPlace(contents)) placeBound.add(relative('.', path));
        return { contents: contents ?? 'module.exports = {};' };
      });
    },
  };
}

/** A linked file is named after its package, so that stack traces are readable. */
const entryNameOf = (file: string, index: number): string => `${packageOf(file).replace(/.*[/\\]/, '')}-${index}`;

/**
 * Links the files that the service imports from packages. A package stays out if linking could change what it does. So
 * do all packages that it depends on, because Node would otherwise load them a second time.
 *
 * @param keptOut The folders of packages that are known to be loaded from `node_modules`.
 */
export async function linkPackages(
  wanted: ReadonlyMap<string, Names>,
  keptOut: readonly string[],
): Promise<LinkedPackages> {
  const notModules = [...wanted.keys()].filter(
    (file) => !isEsModule(file) || !packageOf(file).includes('node_modules'),
  );
  const unlinked = withDependencies([...keptOut, ...notModules.map(packageOf)]);
  const entries = [...wanted].filter(([file]) => !unlinked.has(packageOf(file)));
  if (entries.length === 0) return { places: new Map(), files: [], unlinked };
  const findings: Findings = { unlinkable: new Set(), placeBound: new Set() };
  const result = await esbuild()
    .build({
      ...COMMON,
      ...AS_NODE_RESOLVES,
      entryPoints: entries.map(([file, names], index) => ({
        in: names === 'all' ? resolve(file) : NAMES_OF + file,
        out: entryNameOf(file, index),
      })),
      outdir: LINKED,
      format: 'esm',
      splitting: true,
      keepNames: true,
      minifyWhitespace: true,
      lineLimit: 160,
      sourcemap: true,
      metafile: true,
      // In one file, a module that waits would hold up others that do not import it.
      supported: { 'top-level-await': false },
      // An ES module has no `require`, and esbuild would give it one.
      define: { require: 'globalThis.require' },
      plugins: [linking(wanted, unlinked, findings)],
    })
    .catch((error: BuildFailure) => {
      // Node may be able to run a package that esbuild refuses, so that package stays unlinked.
      const blamed = (error.errors ?? []).map(({ location }) => location?.file.replace(`${NAMES_OF}:`, '') ?? '');
      for (const file of blamed) if (file.includes('node_modules')) findings.unlinkable.add(packageOf(file));
      return [...findings.unlinkable].some((folder) => !unlinked.has(folder)) ? undefined : explainFailure(error);
    });
  const used = Object.values(result?.metafile.outputs ?? {}).flatMap(({ inputs }) =>
    Object.keys(inputs).filter((file) => inputs[file]?.bytesInOutput),
  );
  const flawed = used.filter((file) => findings.placeBound.has(join(file)));
  const more = [...findings.unlinkable, ...flawed.map(packageOf)].filter((folder) => !unlinked.has(folder));
  if (result === undefined || more.length > 0) return linkPackages(wanted, [...unlinked, ...more]);
  return {
    places: new Map(entries.map(([file], index) => [file, join(LINKED, `${entryNameOf(file, index)}.mjs`)])),
    files: builtFilesOf(result),
    unlinked,
  };
}
