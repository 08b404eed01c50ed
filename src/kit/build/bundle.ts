// A program as one CommonJS file with just what it uses. That starts sooner than ES modules do, and is built only for a
// program to which it makes no difference.
import { existsSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import type * as Esbuild from 'esbuild';
import { IMPORT_BANNER } from '../code-cache.ts';
import { AS_NODE_RESOLVES, type BuiltFile, COMMON, esbuild } from './esbuild.ts';
import { hasUse, type Module } from './graph.ts';
import { compiledPlaceOf, placeOf, specifierFor } from './layout.ts';

/** Libraries that are known to work the same when they are compiled in. */
const INLINED = ['sluice', 'valibot', 'cookie', 'leven', 'es-module-lexer', 'readdirp'];
/** Libraries that are known to work the same when a bundle loads them with `import()`. They add nothing to its start. */
const LOADED_LATE = ['csv-parse', '@exodus/bytes'];

/** Less text to parse, while stack traces keep their names. */
const COMPACT = { minifyWhitespace: true, minifySyntax: true, lineLimit: 160, sourcesContent: false };

/** What may follow `import.meta`, since a bundle can tell it in advance. */
const KNOWN_META = /^\.((url|dirname|filename)\b|resolve\("#workers\/[\w.-]+"\))/;
/** Code that could notice that it runs as CommonJS, or in one scope with other modules. */
const NOTICES_BUNDLE = /\b(require|createRequire|__dirname|__filename|eval|typeof (module|exports))\b/;

/** Whether a module is sure to mean the same in a bundle. */
export function canBeBundled(module: Module): boolean {
  const { code, uses } = module;
  // A module that starts itself as a process or a thread needs a file of its own.
  const mayStartItself = /\b(fork|Worker)\d*\(/.test(code) && hasUse(module, 'meta');
  return (
    !mayStartItself &&
    !NOTICES_BUNDLE.test(code) &&
    uses.every(({ at, target }) => {
      if (target.kind === 'meta') return KNOWN_META.test(code.slice(at.end, at.end + 200));
      if (target.kind === 'package')
        return INLINED.includes(target.name) || (at.type === 'dynamic' && LOADED_LATE.includes(target.name));
      if (target.kind === 'native') return /^(node:)?[\w/]+$/.test(at.specifier ?? '') && at.type !== 'dynamic';
      return target.kind === 'module' || target.kind === 'library';
    })
  );
}

/** `import.meta` for CommonJS. A worker's path is known, and asking Node for it would slow each start. */
const META = `const $meta = (file, dist) => {
  const { join, dirname } = require('node:path'), filename = join(__dirname, file);
  const toUrl = (path) => require('node:url').pathToFileURL(path).href;
  return { get url() { return toUrl(filename); }, filename, dirname: dirname(filename), resolve: (name) => toUrl(join(__dirname, dist, name.slice(1) + '.mjs')) };
};`;

/** As long as `import.meta`, which keeps the source map right. */
const metaName = (index: number): string => `$meta_${String(index).padStart(5, '0')}`;

/** Gives the bundler the modules as they were compiled, each with an `import.meta` of its own. */
function fromCompiled(modules: readonly Module[]): Esbuild.Plugin {
  const contentsOf = ({ file, code, map, uses }: Module, index: number): string => {
    const text = uses
      .filter(({ target }) => target.kind === 'meta')
      .reduce((all, { at }) => all.slice(0, at.start) + metaName(index) + all.slice(at.end), code);
    const placed = JSON.stringify({ ...JSON.parse(map), sources: [pathToFileURL(file).href] });
    return `${text}//# sourceMappingURL=data:application/json;base64,${Buffer.from(placed).toString('base64')}`;
  };
  const compiled = new Map(modules.map((module, index) => [resolve(module.file), contentsOf(module, index)]));
  return {
    name: 'from-compiled',
    setup: ({ onLoad }) =>
      onLoad({ filter: /./ }, ({ path }) =>
        compiled.has(path) ? { contents: compiled.get(path) as string, loader: 'js' } : undefined,
      ),
  };
}

/** The packages that Sluice imports when it needs them stay in `node_modules`. */
function packagesApart(modules: readonly Module[]): Esbuild.Plugin {
  const own = new Set(modules.map(({ file }) => resolve(file)));
  return {
    name: 'packages-apart',
    setup: ({ onResolve }) =>
      onResolve({ filter: /^[@\w]/ }, ({ path, importer }) => {
        const name = path.split('/', path.startsWith('@') ? 2 : 1).join('/');
        const isCompiledIn = importer === '' || own.has(importer) || INLINED.includes(name);
        return isCompiledIn && !LOADED_LATE.includes(name) ? undefined : { path, external: true };
      }),
  };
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

/** Compiled into another package's bundle, Sluice must still find its own versions of packages. */
function keepToolkitAtHome(toolkit: string, outdir: string): Esbuild.Plugin {
  const isOwn = (path: string): boolean => path.startsWith(join(toolkit, 'dist', sep));
  return {
    name: 'toolkit-at-home',
    setup: ({ onResolve, resolve: find }) =>
      onResolve({ filter: /^\w[\w-]*$/ }, async ({ path, importer, resolveDir, kind }) => {
        if (!isOwn(importer) || INLINED.includes(path)) return undefined;
        const isNested = existsSync(join(toolkit, 'node_modules', path)) || !existsSync(join('node_modules', path));
        if (!isNested) return { path, external: true };
        const found = await find(path, { resolveDir, kind });
        return { path: specifierFor(join(outdir, 'main.js'), found.path), external: true, errors: found.errors };
      }),
  };
}

export interface Bundle {
  readonly program: BuiltFile;
  readonly map: BuiltFile;
  /** What it leaves to `import`. */
  readonly imported: readonly string[];
}

/** `modules` begin with the program's main. It gives `undefined` if they turn out to need ES modules, as a top-level await does. */
export async function bundle(modules: readonly Module[], toolkit: string | undefined): Promise<Bundle | undefined> {
  const entry = (modules[0] as Module).file;
  const outdir = dirname(placeOf(entry));
  const main = join(outdir, 'main.js');
  const meta = (name: string, file: string, dist = 'dist'): string =>
    `const ${name} = $meta(${JSON.stringify(relative(outdir, file))}, ${JSON.stringify(relative(outdir, dist))});`;
  const banner = [
    "'use strict';",
    IMPORT_BANNER,
    META,
    toolkit ? meta('sluiceMeta', join(toolkit, 'dist/main.js'), join(toolkit, 'dist')) : meta('sluiceMeta', main),
    ...modules.flatMap(({ file, uses }, index) =>
      uses.some(({ target }) => target.kind === 'meta')
        ? meta(metaName(index), index === 0 ? main : compiledPlaceOf(file))
        : [],
    ),
  ];
  try {
    const { outputFiles, metafile } = await esbuild().build({
      ...COMMON,
      ...COMPACT,
      ...AS_NODE_RESOLVES,
      format: 'cjs',
      entryPoints: [entry],
      outdir,
      sourcemap: true,
      metafile: true,
      plugins: [
        fromCompiled(modules),
        detectorApart,
        ...(toolkit ? [keepToolkitAtHome(toolkit, outdir)] : []),
        packagesApart(modules),
      ],
      define: { 'import.meta': 'sluiceMeta' },
      banner: { js: banner.join('\n') },
    });
    const fileAt = (path: string): BuiltFile => ({
      path,
      text: outputFiles.find((file) => file.path === resolve(path))?.text ?? '',
    });
    const imports = Object.values(metafile.outputs).flatMap((output) => output.imports);
    // Only a clone's own change to Sluice can do that, and `require` would not give what `import` does.
    if (imports.some(({ kind, path }) => kind === 'require-call' && !isBuiltin(path) && path !== '#blocking'))
      return undefined;
    return { program: fileAt(main), map: fileAt(`${main}.map`), imported: imports.map(({ path }) => path) };
  } catch (error) {
    if ((error as Esbuild.BuildFailure).errors?.every(({ text }) => text.includes('Top-level await'))) return undefined;
    throw error;
  }
}
