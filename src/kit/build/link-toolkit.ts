// Links the used parts of Sluice into one script. It is a script, and not an ES module, because only a script can start from
// bytecode on every version of Node. That saves a quarter of a small service's start.
import { isBuiltin } from 'node:module';
import { join, relative, resolve, sep } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { parse } from 'es-module-lexer';
import type { Plugin } from 'esbuild';
import { AS_NODE_RESOLVES, type BuiltFile, COMMON, esbuild, explainFailure } from './esbuild.ts';
import type { Names } from './imported-names.ts';
import { LINKED, specifierFor } from './layout.ts';

const SCRIPT = join(LINKED, 'sluice.js');
const LOADER = join(LINKED, 'sluice.mjs');
/** Sluice's own small libraries. They have no state and no classes, so no program can notice a second copy. */
const PRIVATE = ['cookie', 'leven'];

/** The script cannot `import`, and has no `import.meta`. It gets both from this module in Sluice's own folder. */
export const HOME: BuiltFile = {
  path: join('dist', 'lib', 'home.mjs'),
  text: 'export const meta = import.meta;\nexport const load = (name) => import(name);\n',
};

/** The blocking detector is loaded only when a setting asks for it, and `allowBlocking` must come from the same copy. */
export const isDetector = (file: string): boolean => resolve(file).includes(join(sep, 'lib', 'blocking', sep));

/** A file of Sluice that the service imports. */
interface Entry {
  readonly file: string;
  /** The names that the service takes from it. */
  readonly names: readonly string[];
  /** The module in `dist` that exports these names. */
  readonly place: string;
}

export interface ToolkitScript {
  readonly entries: readonly Entry[];
  readonly text: string;
  readonly map: string;
  /** The packages that it imports at its start. */
  readonly imports: readonly string[];
  /** The optional packages that it loads when they are needed. */
  readonly peers: readonly string[];
}

const leavingPackagesOut = (inside: readonly string[]): Plugin => ({
  name: 'packages-out',
  setup({ onResolve }) {
    onResolve({ filter: /\/blocking\/index\.(ts|mjs)$/ }, () => ({ path: '#blocking', external: true }));
    onResolve({ filter: /^[@\w][^:]*$/ }, ({ path }) =>
      inside.includes(path) ? undefined : { path, external: true, sideEffects: false },
    );
  },
});

async function exportsOf(file: string): Promise<string[]> {
  const { metafile } = await esbuild().build({
    ...COMMON,
    entryPoints: [resolve(file)],
    bundle: true,
    format: 'esm',
    packages: 'external',
    metafile: true,
  });
  return Object.values(metafile.outputs).flatMap((output) => output.exports);
}

/** Each module slows the start, so entries share the loader. A namespace import or a clash of names needs its own module. */
async function entriesOf(wanted: ReadonlyMap<string, Names>): Promise<Entry[]> {
  const entries: Entry[] = [];
  for (const [file, names] of wanted) {
    const taken = entries.flatMap((entry) => (entry.place === LOADER ? entry.names : []));
    const isShared = names !== 'all' && !taken.some((name) => names.has(name));
    const place = isShared ? LOADER : join(LINKED, `sluice-${entries.length}.mjs`);
    entries.push({ file, names: names === 'all' ? await exportsOf(file) : [...names], place });
  }
  return entries;
}

/** Links the wanted exports of Sluice into a script. `guests` names the packages that go into the script too. */
export async function toolkitScript(
  wanted: ReadonlyMap<string, Names>,
  guests: readonly string[],
): Promise<ToolkitScript> {
  const entries = await entriesOf(wanted);
  const contents = entries
    .map(
      ({ file, names }, index) =>
        `export { ${names.map((name) => `${name} as ${name}$${index}`)} } from ${JSON.stringify(resolve(file))};`,
    )
    .join('\n');
  const { outputFiles, metafile } = await esbuild()
    .build({
      ...COMMON,
      ...AS_NODE_RESOLVES,
      stdin: { contents, resolveDir: resolve('.') },
      outfile: SCRIPT,
      format: 'cjs',
      // Identifiers are not minified, so that stack traces keep their names.
      minifyWhitespace: true,
      minifySyntax: true,
      lineLimit: 160,
      sourcemap: 'external',
      sourcesContent: false,
      metafile: true,
      plugins: [leavingPackagesOut([...PRIVATE, ...guests])],
      define: { 'import.meta': '$meta' },
      banner: { js: "(function (module, require, $meta, $mport) { 'use strict';" },
      footer: { js: '})' },
    })
    .catch(explainFailure);
  const [map = '', code = ''] = outputFiles.map(({ text }) => text);
  // The new name is as long as the keyword, which keeps the source map right.
  const text = parse(code)[0].reduce(
    (all, { importStart: at }) => `${all.slice(0, at)}$mport${all.slice(at + 6)}`,
    code,
  );
  const required = Object.values(metafile.outputs).flatMap(({ imports }) =>
    imports.filter(({ kind }) => kind === 'require-call'),
  );
  // esbuild splits a long string over lines, with a backslash.
  const peers = code.replaceAll('\\\n', '').matchAll(/\b(?:requirePeer|resolvePeer)\d*\(\s*"((?:@[\w.-]+\/)?[\w.-]+)/g);
  return {
    entries,
    text,
    map,
    imports: [...new Set(required.map(({ path }) => path).filter((path) => !isBuiltin(path)))],
    peers: [...new Set(Array.from(peers, ([, name]) => name as string))],
  };
}

/** V8 normally compiles a function at its first call, so its bytecode would lack nearly all of them. */
function bytecodeOf(text: string): Buffer {
  setFlagsFromString('--no-lazy');
  const script = new Script(text, { filename: resolve(SCRIPT) });
  setFlagsFromString('--lazy');
  return script.createCachedData();
}

function loaderText(home: string, packages: readonly (readonly [name: string, specifier: string])[]): string {
  return `// Runs sluice.js. V8 uses the bytecode only if this version of Node has made it.
import { load, meta } from ${JSON.stringify(specifierFor(LOADER, home))};
${packages.map(([, specifier], index) => `import * as package${index} from ${JSON.stringify(specifier)};`).join('\n')}
const packages = { ${packages.map(([name], index) => `${JSON.stringify(name)}: package${index}`).join(', ')} };
const { existsSync, readFileSync } = process.getBuiltinModule('node:fs');
const filename = import.meta.filename.replace(/mjs$/, 'js');
const cache = \`\${filename}.\${process.version}-\${process.arch}.cache\`;
const cachedData = existsSync(cache) ? readFileSync(cache) : undefined;
const script = new (process.getBuiltinModule('node:vm').Script)(readFileSync(filename).toString(), { filename, cachedData });
const module = {};
script.runInThisContext()(module, (name) => packages[name] ?? process.getBuiltinModule(name), meta, load);
const all = module.exports;
export default all;
`;
}

export interface ToolkitSetting {
  /** The folder of Sluice, which has `dist`. */
  readonly folder: string;
  /** How a file in the folder of linked files imports a package that the script needs. */
  readonly specifierOf: (name: string) => string;
  readonly withBytecode: boolean;
}

export function toolkitFiles(
  { entries, text, map, imports }: ToolkitScript,
  setting: ToolkitSetting,
): BuiltFile<string | Buffer>[] {
  const home = relative('.', join(setting.folder, HOME.path));
  const packages = imports.map((name) => [name, setting.specifierOf(name)] as const);
  // The variables have the script's names, so that no export can clash with a variable of the loader.
  const exportsAt = (path: string): string =>
    entries
      .flatMap(({ names, place }, index) => (place === path ? names.map((name) => [name, `${name}$${index}`]) : []))
      .map(([name, variable]) => `const { ${variable} } = all; export { ${variable} as ${name} };\n`)
      .join('');
  return [
    { path: SCRIPT, text },
    { path: `${SCRIPT}.map`, text: map },
    { path: LOADER, text: loaderText(home, packages) + exportsAt(LOADER) },
    ...entries
      .filter(({ place }) => place !== LOADER)
      .map(({ place }) => ({ path: place, text: `import all from './sluice.mjs';\n${exportsAt(place)}` })),
    ...(setting.withBytecode
      ? [{ path: `${SCRIPT}.${process.version}-${process.arch}.cache`, text: bytecodeOf(text) }]
      : []),
  ];
}
