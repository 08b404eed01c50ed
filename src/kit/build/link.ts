// Decides which of a service's imports lead to linked files. Its own modules stay as they are.
import { realpathSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { installedToolkit, KitError, readManifest } from '../project.ts';
import { type BuiltFile, withResolver } from './esbuild.ts';
import type { Module } from './graph.ts';
import { type Names, withNamesOf } from './imported-names.ts';
import { LINKED, specifierFor } from './layout.ts';
import { linkPackages } from './link-packages.ts';
import { isDetector, toolkitFiles, toolkitScript } from './link-toolkit.ts';
import { findInstalled, isModuleApi, packageImport, packageOf, withDependencies } from './packages.ts';

export interface Linked {
  /** For each linked file, the file in `dist` that replaces it. */
  readonly places: ReadonlyMap<string, string>;
  readonly files: readonly BuiltFile[];
  /** The optional packages that the used parts of Sluice load. */
  readonly peers: readonly string[];
}

/** The packages that `package.json` keeps out of the linked files. */
function keptOutByName(): string[] {
  const { unlinked = [], ...others } = Object(readManifest('.').sluice) as { readonly unlinked?: string[] };
  if (!Array.isArray(unlinked) || Object.keys(others).length > 0)
    throw new KitError('In package.json, "sluice" must be like { "unlinked": ["name-of-a-package"] }');
  return unlinked.map((name) => {
    const folder = findInstalled(name, 'package.json');
    if (folder) return folder;
    throw new KitError(`package.json names ${name} in sluice.unlinked, but no such package is installed`);
  });
}

/** Whether a module can load a package in a way that the build cannot see. That would load a linked package twice. */
function loadsUnseen({ uses }: Module): boolean {
  return uses.some(({ at, target }) => {
    if (target.kind === 'computed') return !at.specifier?.startsWith('.');
    return target.kind === 'file' ? !target.file.endsWith('.json') : isModuleApi(at);
  });
}

/** Nearly every service uses valibot, so it shares Sluice's bytecode, unless another package needs it too. */
function guestsOf(modules: readonly Module[], keptOut: readonly string[]): string[] {
  const others = modules.flatMap(({ uses }) =>
    uses.flatMap(({ target }) =>
      target.kind === 'package' && !['sluice', 'valibot'].includes(target.name) ? packageOf(target.file) : [],
    ),
  );
  const isShared = [...withDependencies([...others, ...keptOut])].some((folder) => basename(folder) === 'valibot');
  return isShared ? [] : ['valibot'];
}

/** What the modules import from each file of the script, and from each file of the other packages. */
function importsOf(modules: readonly Module[], guests: readonly string[]): [Map<string, Names>, Map<string, Names>] {
  const [ofScript, ofPackages] = [new Map<string, Names>(), new Map<string, Names>()];
  for (const { code, uses } of modules)
    for (const { at, target } of uses) {
      if (target.kind !== 'library' && target.kind !== 'package') continue;
      const wanted = target.kind !== 'package' || ['sluice', ...guests].includes(target.name) ? ofScript : ofPackages;
      if (wanted === ofPackages || !isDetector(target.file))
        wanted.set(target.file, withNamesOf(at, code, wanted.get(target.file)));
    }
  return [ofScript, ofPackages];
}

/** Links what these modules import. They must be all the modules that can run in one thread with the service. */
export async function link(modules: readonly Module[]): Promise<Linked> {
  const toolkit = installedToolkit();
  const named = keptOutByName();
  const guests = guestsOf(modules, named);
  const [ofToolkit, ofPackages] = importsOf(modules, guests);
  // If a name is missing, Node must decide what that means: an error for an import, and undefined in a namespace.
  const script = await toolkitScript(ofToolkit, guests).catch(() =>
    toolkitScript(new Map([...ofToolkit.keys()].map((file) => [file, 'all'])), guests),
  );
  const { peers } = script;
  if (modules.some(loadsUnseen)) return { places: new Map(), files: [], peers };

  const home = realpathSync(toolkit ?? '.');
  const needed = await withResolver((find) =>
    Promise.all(
      script.imports.map(async (name) =>
        relative('.', (await find(name, { kind: 'import-statement', resolveDir: home })).path),
      ),
    ),
  );
  for (const file of needed) ofPackages.set(file, 'all');
  // Sluice loads these from `node_modules` when it needs them. It does so with Effect, if it is given an Effect schema.
  const late = Object.keys(readManifest(home).dependencies ?? {}).filter((name) => name !== 'valibot');
  // The converter only reads the schemas that it is given, so it can use its own copy of valibot.
  const loadedBySluice = [...(toolkit ? late : []), ...peers, 'effect'].filter(
    (name) => name !== '@valibot/to-json-schema',
  );
  const keptOut = [
    ...named,
    ...loadedBySluice.flatMap((name) => findInstalled(name, join(home, 'package.json')) ?? []),
  ];
  const packages = await linkPackages(ofPackages, keptOut);
  if (ofToolkit.size === 0 || packages.unlinked.has(home)) return { ...packages, peers };

  const specifierOf = (name: string): string => {
    const file = needed[script.imports.indexOf(name)] as string;
    const place = packages.places.get(file);
    const byName = place ? undefined : packageImport(name, join(home, 'package.json'), file)?.specifier;
    return byName ?? specifierFor(join(LINKED, 'any'), place ?? file);
  };
  return {
    places: new Map([...packages.places, ...script.entries.map(({ file, place }) => [file, place] as const)]),
    files: [...packages.files, ...toolkitFiles(script, specifierOf)],
    peers,
  };
}
