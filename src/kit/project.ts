import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';

/** An error that is shown to the user as a message, without a stack trace. */
export class KitError extends Error {}

type Versions = Readonly<Record<string, string>>;

/** The fields that the kit reads from a package.json, or from an entry in a lock file. */
export interface Manifest {
  readonly name?: string;
  readonly version?: string;
  readonly dependencies?: Versions;
  readonly devDependencies?: Versions;
  readonly optionalDependencies?: Versions;
  readonly exports?: Readonly<Record<string, Partial<Record<'default' | 'browser' | 'types', string>>>>;
  readonly [other: string]: unknown;
}

/** The Sluice that this kit came with: a clone, or an installed package. */
export const TOOLKIT: string = resolve(import.meta.dirname, '../..');

export const readJson = <T>(path: string): T => JSON.parse(new TextDecoder().decode(readFileSync(path)));

export function writeJson(path: string, value: unknown): void {
  writeFileSync(path, `${JSON.stringify(value, undefined, 2)}\n`);
}

export function readManifest(folder: string): Manifest {
  const path = join(folder, 'package.json');
  if (existsSync(path)) return readJson(path);
  throw new KitError(`There is no package.json in ${resolve(folder)}; run this in a service's own folder`);
}

/** The folder of an installed package, resolved from the project's root. */
export function findPackage(name: string): string {
  try {
    return dirname(createRequire(resolve('package.json')).resolve(`${name}/package.json`));
  } catch {
    throw new KitError(`This needs the package ${name}; run npm ci, or: npm install --save-dev ${name}`);
  }
}

/** Where the project's Sluice is installed; `undefined` in a clone, which has it in `src/lib`. */
export function installedToolkit(): string | undefined {
  const { dependencies, devDependencies } = readManifest('.');
  return 'sluice' in { ...dependencies, ...devDependencies } ? findPackage('sluice') : undefined;
}

/** Runs npm and returns its output. If npm fails, the error contains the output. */
export function npm(cwd: string, ...args: readonly string[]): string {
  const { npm_execpath: cli = '' } = process.env;
  // On Windows `npm` is a batch file, which only a shell runs.
  const [program, ...first] = cli.endsWith('npm-cli.js')
    ? [process.execPath, cli]
    : process.platform === 'win32'
      ? ['cmd.exe', '/c', 'npm']
      : ['npm'];
  // npm 12 refuses a git or web address unless it is allowed, and `pack` gets only one that the user has typed.
  const allowing = args[0] === 'pack' ? { npm_config_allow_git: 'all', npm_config_allow_remote: 'all' } : {};
  const env = { ...process.env, ...allowing };
  const { status, stdout, stderr, error } = spawnSync(program as string, [...first, ...args], {
    cwd,
    env,
    encoding: 'utf8',
  });
  if (status === 0) return stdout;
  throw new KitError(`npm ${args.join(' ')} failed:\n${error?.message ?? stdout + stderr}`);
}
