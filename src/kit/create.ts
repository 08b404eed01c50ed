import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { type Lock, lockFor } from './lock.ts';
import { KitError, type Manifest, readJson, readManifest, TOOLKIT } from './project.ts';
import { integrityOf, packBuilt, TARBALL, TESTED_LOCK, withoutPasswordService } from './tarball.ts';

const TEMPLATES = join(TOOLKIT, 'dist/kit/templates');
const LONGEST_NAME = 64;

/** Makes a valid npm package name: `Mühlen Service` becomes `muhlen-service`. */
function nameFor(folder: string): string {
  const words =
    basename(folder)
      .normalize('NFKD')
      .replace(/\p{M}/gu, '')
      .toLowerCase()
      .match(/[a-z\d]+/g) ?? [];
  const name = words.join('-').slice(0, LONGEST_NAME) || 'service';
  return name === 'sluice' ? 'sluice-service' : name;
}

/** The ending `.template` hides a file from tools that would apply it to this repository or omit it from the package. */
function fillTemplates(name: string): Map<string, string | Buffer> {
  const files = (readdirSync(TEMPLATES, { recursive: true }) as string[]).filter((file) =>
    statSync(join(TEMPLATES, file)).isFile(),
  );
  const fill = (file: string): string => readFileSync(join(TEMPLATES, file), 'utf8').replaceAll('SERVICE_NAME', name);
  return new Map(files.map((file) => [file.replace(/\.template$/, ''), fill(file)]));
}

/** The template names the packages, and Sluice's own manifest has their versions. */
function withVersions(template: Manifest, toolkit: Manifest): Manifest {
  const versions = { ...toolkit.devDependencies, ...toolkit.dependencies, sluice: `file:${TARBALL}` };
  const filled = (names: object = {}): Record<string, string> =>
    Object.fromEntries(Object.keys(names).map((name) => [name, Reflect.get(versions, name)]));
  const { dependencies, devDependencies } = template;
  return {
    ...template,
    engines: toolkit.engines,
    dependencies: filled(dependencies),
    devDependencies: filled(devDependencies),
  };
}

function filesOf(name: string): Map<string, string | Buffer> {
  const toolkit = readManifest(TOOLKIT);
  const tarball = packBuilt(TOOLKIT);
  const files = fillTemplates(name);
  const tested = readJson<Lock>(join(TOOLKIT, TESTED_LOCK));
  const manifest = withVersions(JSON.parse(files.get('package.json') as string), toolkit);
  const { name: packed, devDependencies: _, ...described } = withoutPasswordService(tested.packages[''] as Manifest);
  const sluice = {
    ...(packed !== 'sluice' && { name: packed }),
    ...described,
    resolved: `file:${TARBALL}`,
    integrity: integrityOf(tarball),
  };
  const json = (value: unknown): string => `${JSON.stringify(value, undefined, 2)}\n`;
  return files
    .set('package.json', json(manifest))
    .set('package-lock.json', json(lockFor(manifest, sluice as Manifest, tested)))
    .set(TARBALL, tarball);
}

export function createService(folder: string): void {
  if (existsSync(folder) && (!statSync(folder).isDirectory() || readdirSync(folder).length > 0))
    throw new KitError(`${folder} is not an empty folder; choose another, or empty it`);
  const name = nameFor(folder);
  const files = filesOf(name);
  let firstMade: string | undefined;
  try {
    firstMade = mkdirSync(folder, { recursive: true });
    for (const [file, content] of files) {
      mkdirSync(dirname(join(folder, file)), { recursive: true });
      writeFileSync(join(folder, file), content);
    }
  } catch (error) {
    const inside = existsSync(folder) ? readdirSync(folder).map((file) => join(folder, file)) : [];
    for (const path of firstMade ? [firstMade] : inside) rmSync(path, { recursive: true, force: true });
    throw new KitError(`${folder} cannot be written: ${(error as Error).message}`);
  }
  console.log(`The service ${name} is in ${folder}. In that folder, run:\n\n  npm ci\n  npm run dev\n`);
}
