import { existsSync, realpathSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join, relative, resolve, sep } from 'node:path';
import type * as Esbuild from 'esbuild';
import { IMPORT_BANNER } from './code-cache.ts';
import { findPackage, readManifest } from './project.ts';

/** Small libraries that every start needs are compiled in. The rest stay in node_modules, and load when they are used. */
const INLINED = ['sluice', 'valibot', 'cookie'];

const COMMON = { bundle: true, platform: 'node', target: 'node20', logLevel: 'silent', write: false } as const;
const AS_MODULES = { ...COMMON, format: 'esm', packages: 'external', outExtension: { '.js': '.mjs' } } as const;

/** Less text to parse, while stack traces keep their names. `node --enable-source-maps` gives their lines too. */
const COMPACT = { minifyWhitespace: true, minifySyntax: true, lineLimit: 160, sourcesContent: false };

export type Bundle = Esbuild.BuildResult<{ write: false }>;

export function esbuild(): typeof Esbuild {
  return createRequire(import.meta.url)(findPackage('esbuild'));
}

/** Where the project's Sluice is installed; `undefined` in a clone, which has it in `src/lib`. */
export function installedToolkit(): string | undefined {
  const { dependencies, devDependencies } = readManifest('.');
  return 'sluice' in { ...dependencies, ...devDependencies } ? findPackage('sluice') : undefined;
}

/** `import.meta` for CommonJS, as if in `file`. A worker's path is known, and asking Node for it would slow each start. */
function metaFor(name: string, outdir: string, file: string, dist: string): string {
  const at = (path: string): string =>
    `require('node:path').join(__dirname, ${JSON.stringify(relative(outdir, path))})`;
  return `const ${name} = ((toUrl, file, dist) => ({
  url: toUrl(file), filename: file, dirname: require('node:path').dirname(file),
  resolve: (name) => toUrl(name.startsWith('#workers/') ? require('node:path').join(dist, name.slice(1) + '.mjs') : require.resolve(name)),
}))((path) => require('node:url').pathToFileURL(path).href, ${at(file)}, ${at(dist)});`;
}

/** The detector loads only when it is asked for, and `allowBlocking` must come from the same copy. */
const detectorApart: Esbuild.Plugin = {
  name: 'detector-apart',
  setup: ({ onResolve }) =>
    onResolve({ filter: /^sluice\/blocking$|\/blocking\/index\.(ts|mjs)$/ }, ({ path, resolveDir }) =>
      path.startsWith('.') && !resolve(resolveDir, path).includes(join(sep, 'lib', 'blocking', sep))
        ? undefined
        : { path: '#blocking', external: true },
    ),
};

/** Compiled into another package's bundle, Sluice must still find its own workers and its own versions of packages. */
function keepToolkitAtHome(toolkit: string, outdir: string): Esbuild.Plugin {
  const isOwn = (path: string): boolean => path.startsWith(join(toolkit, 'dist', sep));
  return {
    name: 'toolkit-at-home',
    setup({ onLoad, onResolve }): void {
      onLoad({ filter: /\.mjs$/ }, async ({ path }) =>
        isOwn(path)
          ? { contents: (await readFile(path, 'utf8')).replaceAll('import.meta.', 'sluiceMeta.') }
          : undefined,
      );
      onResolve({ filter: /^\w[\w-]*$/ }, ({ path, importer }) => {
        if (!isOwn(importer) || INLINED.includes(path)) return undefined;
        const isNested = existsSync(join(toolkit, 'node_modules', path)) || !existsSync(join('node_modules', path));
        const target = isNested
          ? `./${relative(realpathSync('.') + sep + outdir, createRequire(importer).resolve(path))}`
          : path;
        return { path: target.replaceAll(sep, '/'), external: true };
      });
    },
  };
}

/** One file with just what the program uses. It is CommonJS, because starting Node's ESM loader takes a tenth of start-up. */
export async function bundleProgram(entry: string, isCompact: boolean): Promise<Bundle> {
  const outdir = dirname(entry).replace('src', 'dist');
  const { dependencies, devDependencies, optionalDependencies } = readManifest('.');
  const packages = Object.keys({ ...dependencies, ...devDependencies, ...optionalDependencies });
  const program = { ...COMMON, ...(isCompact && COMPACT), sourcemap: true, entryPoints: [entry], outdir };
  const toolkit = installedToolkit();
  const banner = [
    "'use strict';",
    IMPORT_BANNER,
    metaFor('importMeta', outdir, join(outdir, 'main.js'), 'dist'),
    toolkit ? metaFor('sluiceMeta', outdir, join(toolkit, 'dist/main.js'), join(toolkit, 'dist')) : '',
  ];
  const external = packages.filter((name) => !INLINED.includes(name));
  try {
    return await esbuild().build({
      ...program,
      format: 'cjs',
      metafile: true,
      external,
      plugins: [detectorApart, ...(toolkit ? [keepToolkitAtHome(toolkit, outdir)] : [])],
      define: { 'import.meta': 'importMeta' },
      banner: { js: banner.join('\n') },
    });
  } catch (error) {
    if (!(error as Esbuild.BuildFailure).errors?.some(({ text }) => text.includes('Top-level await'))) throw error;
    const { outExtension } = AS_MODULES;
    return esbuild().build({
      ...program,
      format: 'esm',
      outExtension,
      external: [...external, 'sluice'],
      plugins: [detectorApart],
    });
  }
}

/** `entryPoints` are by name. Each becomes `#workers/NAME`, which resolves alike from the source and the bundle. */
export function bundleWorkers(entryPoints: Record<string, string>): Promise<Bundle> {
  return esbuild().build({
    ...AS_MODULES,
    entryPoints,
    outdir: 'dist/workers',
    sourcemap: true,
    sourcesContent: false,
  });
}

/** One entry for each export of a clone. They share chunks, so that there is one copy of Mono and Flux. */
export function bundleLibrary(): Promise<Bundle> {
  const built = Object.values(readManifest('.').exports ?? {}).flatMap((target) => target.default ?? []);
  return esbuild().build({
    ...AS_MODULES,
    entryPoints: built.map((file) => file.replace('./dist/', 'src/').replace('.mjs', '.ts')),
    outbase: 'src/lib',
    outdir: 'dist/lib',
    splitting: true,
    chunkNames: 'chunks/[hash]',
  });
}
