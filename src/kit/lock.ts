import type { Manifest } from './project.ts';

type Packages = Readonly<Record<string, Manifest>>;

export interface Lock extends Manifest {
  /** The packages, keyed by folder, such as `node_modules/a/node_modules/b`. The project itself is `''`. */
  readonly packages: Packages;
}

export const SLUICE = 'node_modules/sluice';

/** The folder in which Node would find the package `name`, when it is imported from the folder `from`. */
function locate(packages: Packages, from: string, name: string): string | undefined {
  const folder = from === '' ? `node_modules/${name}` : `${from}/node_modules/${name}`;
  if (folder in packages) return folder;
  if (from === '') return undefined;
  return locate(packages, from.slice(0, Math.max(0, from.lastIndexOf('/node_modules/'))), name);
}

/** The folders of the packages `names` and of all their dependencies. `.npmrc` turns off the installing of peers. */
function reached(packages: Packages, names: readonly string[], withOptional: boolean): Set<string> {
  const folders = new Set(names.flatMap((name) => locate(packages, '', name) ?? []));
  for (const folder of folders) {
    const { dependencies, optionalDependencies } = packages[folder] as Manifest;
    const needed = Object.keys({ ...dependencies, ...(withOptional && optionalDependencies) });
    for (const found of needed.flatMap((name) => locate(packages, folder, name) ?? [])) folders.add(found);
  }
  return folders;
}

const sorted = (packages: Packages): Packages =>
  Object.fromEntries(Object.entries(packages).sort(([a], [b]) => a.localeCompare(b, 'en')));

/** Builds a service's lock from Sluice's lock, with no network. It has the tested versions, for every platform. */
export function lockFor(service: Manifest, sluice: Manifest, { packages: tested }: Lock): Lock {
  const { name, version, dependencies, devDependencies, engines } = service;
  const all: Packages = { ...tested, [SLUICE]: sluice };
  const everyName = Object.keys({ ...dependencies, ...devDependencies });
  const production = reached(all, Object.keys(dependencies ?? {}), true);
  const required = reached(all, everyName, false);
  const entries = [...reached(all, everyName, true)].map((folder) => {
    const { dev: _, devOptional: __, optional: ___, peer: ____, resolved, ...entry } = all[folder] as Manifest;
    const flags = { ...(!production.has(folder) && { dev: true }), ...(!required.has(folder) && { optional: true }) };
    return [folder, { ...entry, ...(folder === SLUICE && { resolved }), ...flags }];
  });
  const packages = { '': { name, version, dependencies, devDependencies, engines }, ...Object.fromEntries(entries) };
  return { name, version, lockfileVersion: 3, requires: true, packages: sorted(packages) } as Lock;
}

/** The part of Sluice's lock that Sluice and a new service need. Every service installs it, so it must be small. */
export function neededBy(service: Manifest, { packages }: Lock): Lock {
  const names = Object.keys({ ...packages['']?.dependencies, ...service.dependencies, ...service.devDependencies });
  return {
    packages: Object.fromEntries(['', ...reached(packages, names, true)].map((at) => [at, packages[at] ?? {}])),
  };
}

/** npm leaves out an optional package that its registry lacks, and `npm ci` then refuses the lock. This copies them from Sluice's lock. */
export function withAllPlatforms(lock: Lock, { packages: tested }: Lock): Lock {
  const packages = { ...lock.packages };
  for (const [folder, { optionalDependencies = {} }] of Object.entries(lock.packages)) {
    for (const [name, version] of Object.entries(optionalDependencies)) {
      const present = packages[locate(packages, folder, name) ?? '-'];
      const known = Object.entries(tested).find(([at, entry]) => at.endsWith(`/${name}`) && entry.version === version);
      if (known && present?.version !== version)
        packages[present ? `${folder}/node_modules/${name}` : `node_modules/${name}`] = known[1];
    }
  }
  return { ...lock, packages: sorted(packages) };
}
