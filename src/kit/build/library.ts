import { basename, join, relative } from 'node:path';
import type { Plugin } from 'esbuild';
import { readManifest } from '../project.ts';
import { AS_MODULES, type BuiltFile, builtFilesOf, esbuild, explainFailure } from './esbuild.ts';
import { compiledPlaceOf, LIBRARY, runtimeFileOf } from './layout.ts';
import { starterOf } from './modules.ts';

/** A browser downloads this file only if it needs it. It is built apart, so that none of its code is in the first download. */
const LATE_IN_BROWSERS = join(LIBRARY, 'schema', 'other-shapes.ts');

const FOR_BROWSERS: Plugin = {
  name: 'for-browsers',
  setup({ onResolve }) {
    onResolve({ filter: /^\.\/(readers|iso-text|bounded-validation)\.ts$/ }, ({ path, resolveDir }) =>
      basename(resolveDir) === 'schema' ? { path: join(resolveDir, path.replace('.ts', '.browser.ts')) } : undefined,
    );
    onResolve({ filter: /\/other-shapes\.ts$/ }, ({ kind }) =>
      kind === 'dynamic-import' ? { path: '../schema/other-shapes.mjs', external: true } : undefined,
    );
  },
};

/** A clone's own Sluice: its exports, any `more` of its files that programs import, and its workers by name. */
export async function buildLibrary(more: readonly string[], workers: Record<string, string>): Promise<BuiltFile[]> {
  const sourcesFor = (condition: 'default' | 'browser'): string[] =>
    Object.values(readManifest('.').exports ?? {})
      .flatMap((target) => target[condition] ?? [])
      .map((file) => relative('.', file.replace('./dist/', 'src/').replace('.mjs', '.ts')));
  const results = await Promise.all([
    // They share chunks, so that there is one copy of Mono and Flux.
    esbuild().build({
      ...AS_MODULES,
      entryPoints: [
        ...new Set([...sourcesFor('default'), ...['home', 'locate', 'rehearsals'].map(runtimeFileOf), ...more]),
      ],
      outbase: LIBRARY,
      outdir: 'dist/lib',
      splitting: true,
      chunkNames: 'chunks/[hash]',
      sourcemap: true,
    }),
    esbuild().build({ ...AS_MODULES, entryPoints: workers, outdir: 'dist/workers', sourcemap: true }),
    // A file for browsers shares no chunk with the server, so that it holds only the code that it uses.
    esbuild().build({
      ...AS_MODULES,
      entryPoints: sourcesFor('browser').flatMap((file) => [file, LATE_IN_BROWSERS]),
      outbase: LIBRARY,
      outdir: 'dist/lib',
      plugins: [FOR_BROWSERS],
    }),
  ]).catch(explainFailure);
  return results.flatMap(builtFilesOf);
}

/** A clone's `sluice-kit`, as one file. Its packages are compiled in, because they are not installed with Sluice. */
export async function buildKit(main: string): Promise<BuiltFile[]> {
  // A CommonJS package inside an ES module needs a `require` for Node's own modules.
  const banner = { js: "const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);" };
  const building = esbuild().build({
    ...AS_MODULES,
    packages: 'bundle',
    minifyIdentifiers: true,
    entryPoints: [main],
    outfile: compiledPlaceOf(main),
    banner,
  });
  return [...builtFilesOf(await building.catch(explainFailure)), starterOf(main, true)];
}
