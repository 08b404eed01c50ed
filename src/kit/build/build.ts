import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { CHANGELOG } from '../changelog.ts';
import { withCodeCache } from '../code-cache.ts';
import { findPackage, installedToolkit, KitError, readManifest } from '../project.ts';
import { bundle, canBeBundled } from './bundle.ts';
import { type BuiltFile, describeMessages, explainFailure } from './esbuild.ts';
import { type Graph, hasUse, type Module, reachedFrom, readGraph } from './graph.ts';
import { imageAdvice } from './image-advice.ts';
import { lateImports } from './late-imports.ts';
import { filesIn, findSources, isInside, isTest, isTypeScript, placeOf, type Sources } from './layout.ts';
import { buildLibrary, LIBRARY } from './library.ts';
import { missingFiles } from './missing-files.ts';
import { missingPackages } from './missing-packages.ts';
import { asModules, starterOf, workerEntryOf } from './modules.ts';
import { filesNamedIn } from './named-files.ts';
import { packageAround } from './packages.ts';

const SERVICE = join('src', 'main.ts');
/** In a clone, this is bundled whatever it does, since its packages are not installed with Sluice. */
const KIT = join('src', 'kit', 'main.ts');
/** In a clone, these are no part of the service. */
const NOT_SHIPPED = [join('src', 'examples'), join('src', 'kit')];

type Output = [path: string, content: string | Buffer];

const asOutput = ({ path, text }: BuiltFile): Output => [path, text];

function write(path: string, content: string | Buffer): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content, { mode: typeof content === 'string' && content.startsWith('#!') ? 0o755 : 0o644 });
}

/** `undefined` for a program that has to be ES modules. Only the service itself gets bytecode. */
async function asBundle(modules: readonly Module[], toolkit: string | undefined): Promise<Output[] | undefined> {
  const program = modules[0]?.file;
  if (!modules.every(canBeBundled) && (toolkit || program !== KIT)) return undefined;
  const made = await bundle(modules, toolkit).catch(explainFailure);
  if (made === undefined) return undefined;
  const cached = program === SERVICE ? withCodeCache(made.program, made.imported, made.map) : [];
  return [asOutput(made.map), ...(cached.length > 0 ? cached : [asOutput(made.program)])];
}

/** The files that a module outside `src` may look for: those of its package, or else of its folder. */
function assetsAround(file: string): string[] {
  const holdsProject = (folder: string): boolean => isInside(resolve(folder), resolve('.'));
  const folder = [packageAround(file), dirname(file)].find((each) => each !== undefined && !holdsProject(each));
  return folder === undefined ? [] : filesIn(relative('.', folder)).filter((each) => !isTypeScript(each));
}

function filesToCopy({ assets, code }: Sources, modules: readonly Module[]): string[] {
  const loaded = modules.flatMap(({ uses }) =>
    uses.flatMap(({ target }) => (target.kind === 'file' ? target.file : [])),
  );
  const searching = [
    ...modules.filter((module) => hasUse(module, 'meta')).map(({ file }) => file),
    ...loaded.filter((file) => !file.endsWith('.json')),
  ];
  const outside = searching.filter((file) => !isInside('src', file)).flatMap(assetsAround);
  // A program that computes an import may have found the name by listing a folder.
  const listed = modules.some((module) => hasUse(module, 'computed')) ? code : [];
  return [...new Set([...assets, ...loaded, ...outside, ...listed])];
}

function distManifest(toolkit: string | undefined): Output {
  const { version, imports: own = {} } = readManifest('.');
  const imports = {
    ...JSON.parse(JSON.stringify(own).replace(/"\.\/(src|dist)\//g, '"./')),
    '#workers/*': './workers/*.mjs',
    '#blocking': toolkit ? 'sluice/blocking' : './lib/blocking/index.mjs',
  };
  // With no `type`, `main.js` is CommonJS, and a copied `.js` file can still be an ES module.
  return [join('dist', 'package.json'), JSON.stringify({ version, imports })];
}

/** What would go wrong only in production. `entries` are its programs and workers. */
async function adviceOn(
  graph: Graph,
  entries: readonly string[],
  sources: Sources,
  toolkit: string | undefined,
): Promise<string[]> {
  const shipped = entries.filter((file) => toolkit || !NOT_SHIPPED.some((folder) => isInside(folder, file)));
  const modules = reachedFrom(graph, shipped);
  const named = modules.flatMap(filesNamedIn);
  const packages = await Promise.all(shipped.map((entry) => missingPackages(reachedFrom(graph, [entry]), toolkit)));
  const linked = modules.flatMap(({ uses }) =>
    uses.flatMap(({ target }) => (target.kind === 'package' ? target.file : [])),
  );
  const toRun = [
    ...named.filter(({ module, isBesideModule }) => !isBesideModule || isInside('src', module)).map(({ path }) => path),
    ...linked.filter((file) => !file.includes('node_modules') && !isInside(toolkit ?? 'src', resolve(file))),
  ];
  return [
    ...(graph.warnings.length > 0 ? [describeMessages(graph.warnings, 'warning')] : []),
    ...packages.flat(),
    ...missingFiles(named, sources.assets),
    ...lateImports(modules, named, sources.code),
    ...imageAdvice({ toBuild: modules.map(({ file }) => file), toRun }),
  ];
}

/**
 * Writes `dist`, and only if all of it builds. `only` is the one program that the dev loop runs.
 * Gives the files outside `src` that went into it.
 */
export async function compile(only?: string, mayWrite?: Promise<void>): Promise<string[]> {
  const sources = findSources();
  const toolkit = installedToolkit();
  const library = toolkit === undefined && readManifest('.').exports ? LIBRARY : undefined;
  const isOwn = (file: string): boolean => library === undefined || !isInside(library, file);
  const programs = only ? [only] : sources.code.filter((file) => basename(file) === 'main.ts');
  const workers = [...sources.workers].filter(([, file]) => isOwn(file));
  const entries = [...programs, ...workers.map(([, file]) => file)];
  const graph = await readGraph(
    entries,
    sources.code.filter((file) => isOwn(file) && !isTest(file)),
    library,
  );
  const all = [...graph.modules.values()];

  const bundles = await Promise.all(
    programs.map((program) => (only ? undefined : asBundle(reachedFrom(graph, [program]), toolkit))),
  );
  const unbundled = programs.filter((_, index) => bundles[index] === undefined);
  const reached = reachedFrom(graph, [...unbundled, ...workers.map(([, file]) => file)]);
  const modules = reached.some((module) => hasUse(module, 'computed')) ? all : reached;
  const ofLibrary = modules.flatMap(({ uses }) =>
    uses.flatMap(({ target }) => (target.kind === 'library' ? target.file : [])),
  );
  const libraryWorkers = Object.fromEntries([...sources.workers].filter(([, file]) => !isOwn(file)));
  const [builtLibrary, advice] = await Promise.all([
    library ? buildLibrary(ofLibrary, libraryWorkers) : [],
    adviceOn(graph, entries, sources, toolkit),
  ]);
  const files = [
    ...asModules(modules),
    ...unbundled.map(starterOf),
    ...workers.map(([name, file]) => workerEntryOf(name, file)),
    ...builtLibrary,
  ];
  const outputs = new Map([...bundles.flatMap((each) => each ?? []), ...files.map(asOutput), distManifest(toolkit)]);
  const copied = filesToCopy(sources, all);
  const clash = copied.find((file) => outputs.has(placeOf(file)));
  if (clash) throw new KitError(`${clash} would be copied over ${placeOf(clash)}, which the build writes; rename it`);

  await mayWrite;
  // The dev loop keeps a clone's other programs, but a service must not find a file that has been deleted.
  if (only === undefined || library === undefined) rmSync('dist', { recursive: true, force: true });
  for (const [path, content] of outputs) write(path, content);
  for (const { file } of all.filter((module) => hasUse(module, 'meta')))
    mkdirSync(dirname(placeOf(file)), { recursive: true });
  for (const file of copied) cpSync(file, placeOf(file), { dereference: true });
  // A package holds no lock under its own name, and `new` needs this one.
  if (library && programs.includes(KIT)) cpSync('package-lock.json', 'dist/kit/lock.json');
  if (library && programs.includes(KIT) && existsSync('CHANGELOG.md')) cpSync('CHANGELOG.md', CHANGELOG);
  for (const warning of advice) console.error(warning);
  return [...graph.modules.keys(), ...copied].filter((file) => !isInside('src', file));
}

export const typeChecker = (): string => join(findPackage('typescript'), 'bin/tsc');

/** Only a clone, which is a library too, has types to publish. */
export async function build(withTypes: boolean): Promise<void> {
  await compile();
  if (installedToolkit() || !readManifest('.').exports) return;
  write('dist/types/package.json', JSON.stringify({ type: 'module' }));
  if (withTypes) process.exitCode = spawnSync(process.execPath, [typeChecker()], { stdio: 'inherit' }).status ?? 1;
}
