// Links the used parts of Sluice into one script. It is a script, and not an ES module, because only a script can start from
// bytecode on every version of Node. That saves a quarter of a small service's start.

import { spawnSync } from 'node:child_process';
import { isBuiltin } from 'node:module';
import { join, resolve, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parse } from 'es-module-lexer';
import type { Plugin } from 'esbuild';
import { AS_MODULES, AS_NODE_RESOLVES, type BuiltFile, COMMON, COMPACT, esbuild, explainFailure } from './esbuild.ts';
import type { Names } from './imported-names.ts';
import { LINKED, runtimeFileOf, runtimePlaceOf, specifierFor } from './layout.ts';

const SCRIPT = join(LINKED, 'sluice.js');
const LOADER = join(LINKED, 'sluice.mjs');
/** Sluice's own small libraries. They have no state and no classes, so no program can notice a second copy. */
const PRIVATE = ['cookie', 'leven'];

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
  const { metafile } = await esbuild().build({ ...AS_MODULES, entryPoints: [resolve(file)], metafile: true });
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
  const exporting = (file: string, names: readonly string[], aliasOf: (name: string) => string): string =>
    `export { ${names.map((name) => `${name} as ${aliasOf(name)}`)} } from ${JSON.stringify(resolve(file))};`;
  const rehearsals = runtimeFileOf('rehearsals');
  const rehearsed = (await exportsOf(rehearsals)).filter((name) => entries.some(({ names }) => names.includes(name)));
  const contents = entries
    .map(({ file, names }, index) => exporting(file, names, (name) => `${name}$${index}`))
    .concat(exporting(rehearsals, rehearsed, (name) => `rehearse$${name}`))
    .join('\n');
  const { outputFiles, metafile } = await esbuild()
    .build({
      ...COMMON,
      ...AS_NODE_RESOLVES,
      stdin: { contents, resolveDir: resolve('.') },
      outfile: SCRIPT,
      format: 'cjs',
      ...COMPACT,
      sourcemap: 'external',
      metafile: true,
      plugins: [leavingPackagesOut([...PRIVATE, ...guests])],
      // Node has these, and a literal costs nothing until it is used.
      supported: { 'regexp-unicode-property-escapes': true },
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

/** Makes the script's bytecode in another process, which gets no setting from this one. A start works without it too. */
export function rehearse(): void {
  const code = `(await import(${JSON.stringify(pathToFileURL(LOADER))})).$script.rehearse()`;
  spawnSync(process.execPath, ['--input-type=module', '--eval', code], { env: {}, stdio: 'ignore', timeout: 30_000 });
}

/** `specifierOf` says how a linked file imports a package that the script needs. */
export function toolkitFiles(
  { entries, text, map, imports }: ToolkitScript,
  specifierOf: (name: string) => string,
): BuiltFile[] {
  const loader = `import { runScript } from ${JSON.stringify(specifierFor(LOADER, runtimePlaceOf('home')))};
${imports.map((name, index) => `import * as package${index} from ${JSON.stringify(specifierOf(name))};\n`).join('')}
export const $script = runScript(import.meta.filename.replace(/mjs$/, 'js'), { ${imports.map((name, index) => `${JSON.stringify(name)}: package${index}`)} });
const all = $script.exports;
export default all;
`;
  // The variables have the script's names, so that no export can clash with a variable of the loader.
  const exportsAt = (path: string): string =>
    entries
      .flatMap(({ names, place }, index) => (place === path ? names.map((name) => [name, `${name}$${index}`]) : []))
      .map(([name, variable]) => `const { ${variable} } = all; export { ${variable} as ${name} };\n`)
      .join('');
  return [
    { path: SCRIPT, text },
    { path: `${SCRIPT}.map`, text: map },
    { path: LOADER, text: loader + exportsAt(LOADER) },
    ...entries
      .filter(({ place }) => place !== LOADER)
      .map(({ place }) => ({ path: place, text: `import all from './sluice.mjs';\n${exportsAt(place)}` })),
  ];
}
