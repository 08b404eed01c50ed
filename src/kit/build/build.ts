import { cpSync, existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { CHANGELOG } from '../changelog.ts';
import { neededBy } from '../lock.ts';
import { installedToolkit, KitError, readJson, readManifest } from '../project.ts';
import { TESTED_LOCK } from '../tarball.ts';
import { type BuiltFile, describeMessages } from './esbuild.ts';
import { type Graph, hasUse, type Module, reachedFrom, readGraph } from './graph.ts';
import {
  filesIn,
  findSources,
  isInside,
  isTest,
  isTypeScript,
  LIBRARY,
  LINKED,
  placeOf,
  type Sources,
} from './layout.ts';
import { buildKit, buildLibrary } from './library.ts';
import { link } from './link.ts';
import { rehearse } from './link-toolkit.ts';
import { describeMissingPackages } from './missing-packages.ts';
import { asModules, starterOf, workerEntryOf } from './modules.ts';
import { unbuiltAddOns } from './native-add-ons.ts';
import { packageAround } from './packages.ts';
import { refuseDecoratorMetadata, runTypeChecker } from './types.ts';

const SERVICE = join('src', 'main.ts');
const TEMPLATE = join('src', 'kit', 'templates', 'package.json.template');
const KIT = join('src', 'kit', 'main.ts');

function write(path: string, content: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content, { mode: content.startsWith('#!') ? 0o755 : 0o644 });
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

function distManifest(): BuiltFile {
  const { version, imports: own = {} } = readManifest('.');
  const imports = {
    ...JSON.parse(JSON.stringify(own).replace(/"\.\/(src|dist)\//g, '"./')),
    '#workers/*': './workers/*.mjs',
    '#blocking': './lib/blocking/index.mjs',
  };
  // With no `type`, `main.js` is CommonJS, and a copied `.js` file can still be an ES module.
  return { path: join('dist', 'package.json'), text: JSON.stringify({ version, imports }) };
}

/** The modules of the service, and of each other program or worker that shares a module with them. */
function modulesAround(service: string, others: readonly string[], graph: Graph): Module[] {
  const [group, rest] = [new Set(reachedFrom(graph, [service])), new Set(others)];
  for (const module of group) {
    if (hasUse(module, 'computed')) return [...graph.modules.values()];
    for (const entry of rest) {
      const reached = reachedFrom(graph, [entry]);
      if (reached.includes(module) && rest.delete(entry)) for (const each of reached) group.add(each);
    }
  }
  return [...group];
}

export interface CompileOptions {
  /** The one program that the dev loop runs. */
  readonly only?: string;
  /** `dist` is written when this has resolved, and not at all if it rejects. */
  readonly mayWrite?: Promise<unknown> | undefined;
}

/** Writes `dist`, but only if all of it builds. Returns the files outside `src` that went into it. */
export async function compile({ only, mayWrite }: CompileOptions): Promise<string[]> {
  const sources = findSources();
  const toolkit = installedToolkit();
  const library = toolkit === undefined && readManifest('.').exports ? LIBRARY : undefined;
  const isOwn = (file: string): boolean => library === undefined || !isInside(library, file);
  const mains = only ? [only] : sources.code.filter((file) => basename(file) === 'main.ts');
  const hasKit = library !== undefined && mains.includes(KIT);
  const programs = mains.filter((file) => !(hasKit && file === KIT));
  const workers = [...sources.workers].filter(([, file]) => isOwn(file));
  const entries = [...programs, ...workers.map(([, file]) => file)];
  const graph = await readGraph(
    entries,
    sources.code.filter((file) => isOwn(file) && !isTest(file)),
    library,
  );
  const modules = [...graph.modules.values()];

  const service = modulesAround(only ?? SERVICE, entries, graph);
  const ofLibrary = modules.flatMap(({ uses }) =>
    uses.flatMap(({ target }) => (target.kind === 'library' ? target.file : [])),
  );
  const libraryWorkers = Object.fromEntries([...sources.workers].filter(([, file]) => !isOwn(file)));
  const [linked, builtLibrary, kit] = await Promise.all([
    link(service),
    library ? buildLibrary(ofLibrary, libraryWorkers) : [],
    hasKit ? buildKit(KIT) : [],
    refuseDecoratorMetadata(modules),
  ]);
  // In a clone, the examples are no part of the service.
  const shipped = reachedFrom(
    graph,
    entries.filter((file) => toolkit || !isInside(join('src', 'examples'), file)),
  );
  const missing = describeMissingPackages(shipped, linked.peers);
  if (missing && only === undefined) throw new KitError(missing);
  const outputs = [
    ...asModules(modules, (importer, file) => (service.includes(importer) ? linked.places.get(file) : undefined)),
    ...programs.map((file) => starterOf(file, hasUse(graph.modules.get(file) as Module, 'meta'))),
    ...workers.map(([name, file]) => workerEntryOf(name, file)),
    ...linked.files,
    ...builtLibrary,
    ...kit,
    distManifest(),
  ];
  const copied = filesToCopy(sources, modules);
  const clash = copied.find((file) => outputs.some(({ path }) => path === placeOf(file)));
  if (clash) throw new KitError(`${clash} would be copied over ${placeOf(clash)}, which the build writes; rename it`);

  await mayWrite;
  // The dev loop keeps a clone's other programs, but a service must not find a file that has been deleted.
  rmSync(only === undefined || library === undefined ? 'dist' : LINKED, { recursive: true, force: true });
  for (const { path, text } of outputs) write(path, text);
  for (const file of copied) cpSync(file, placeOf(file), { dereference: true });
  // npm leaves `package-lock.json` out of a package, and `new` needs it.
  if (hasKit) write(TESTED_LOCK, JSON.stringify(neededBy(readJson(TEMPLATE), readJson('package-lock.json'))));
  if (hasKit && existsSync('CHANGELOG.md')) cpSync('CHANGELOG.md', CHANGELOG);
  if (graph.warnings.length > 0) console.error(describeMessages(graph.warnings, 'warning'));
  for (const warning of [missing ?? [], unbuiltAddOns()].flat()) console.error(warning);
  return [...graph.modules.keys(), ...copied].filter((file) => !isInside('src', file));
}

/** A type error fails the build. A clone is a library too, so its check also writes the types that it publishes. */
export async function build(withTypes: boolean): Promise<void> {
  const isClone = existsSync('package.json') && !installedToolkit() && readManifest('.').exports !== undefined;
  const checking = withTypes && !isClone && existsSync('tsconfig.json') ? runTypeChecker('--noEmit') : undefined;
  // The failure is thrown when `compile` waits for the check.
  checking?.catch(() => {});
  await compile({ mayWrite: checking });
  rehearse();
  if (!isClone) return;
  write('dist/types/package.json', JSON.stringify({ type: 'module' }));
  if (withTypes) await runTypeChecker();
}
