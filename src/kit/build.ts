import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative, sep } from 'node:path';
import type { BuildFailure, Message } from 'esbuild';
import { type Bundle, bundleLibrary, bundleProgram, bundleWorkers, esbuild, installedToolkit } from './bundle.ts';
import { type BuiltFile, withCodeCache } from './code-cache.ts';
import { missingPackages } from './missing-packages.ts';
import { findPackage, KitError, readManifest } from './project.ts';

/** Folders beside a `main.ts` that are copied as they are. */
const ASSETS = ['public', 'templates'];
/** In a clone, these are no part of the service. */
const NOT_SHIPPED = /^dist[/\\](examples|kit|lib|workers[/\\]users-db)/;

function sourceFiles(): string[] {
  if (!existsSync('src/main.ts'))
    throw new KitError("There is no src/main.ts here; run this in a service's own folder");
  const isAsset = (file: string): boolean =>
    file
      .split(sep)
      .some((name, depth, all) => ASSETS.includes(name) && existsSync(join(...all.slice(0, depth), 'main.ts')));
  return (readdirSync('src', { recursive: true }) as string[])
    .map((file) => join('src', file))
    .filter((file) => !isAsset(file));
}

function workersIn(sources: readonly string[]): Record<string, string> {
  const workers: Record<string, string> = {};
  for (const file of sources.filter((name) => name.endsWith('.worker.ts'))) {
    const name = basename(file, '.worker.ts');
    if (workers[name]) throw new KitError(`Two workers are called ${name}: ${workers[name]} and ${file}`);
    workers[name] = file;
  }
  return workers;
}

function write(path: string, content: string | Buffer): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content, { mode: typeof content === 'string' && content.startsWith('#!') ? 0o755 : 0o644 });
}

/** Only the service itself, and only as CommonJS. */
function precompile(files: readonly BuiltFile[], bundles: readonly Bundle[]): void {
  const program = files.find(({ path }) => path === join('dist', 'main.js'));
  const imported = bundles
    .flatMap(({ metafile }) => metafile?.outputs['dist/main.js']?.imports ?? [])
    .map(({ path }) => path);
  if (program) for (const [path, content] of withCodeCache(program, imported)) write(path, content);
}

function describe(messages: Message[], kind: 'error' | 'warning'): string {
  const texts = esbuild().formatMessagesSync(messages, { kind, color: process.stderr.isTTY });
  // A fault in a file that several bundles share is reported by each.
  return [...new Set(texts)].join('').trimEnd();
}

async function allBundles(bundling: readonly Promise<Bundle>[]): Promise<Bundle[]> {
  const results = await Promise.allSettled(bundling);
  const failures: Partial<BuildFailure>[] = results.flatMap((result) =>
    result.status === 'rejected' ? result.reason : [],
  );
  if (failures.length === 0) return Promise.all(bundling);
  throw (
    failures.find(({ errors }) => !errors) ??
    new KitError(
      describe(
        failures.flatMap(({ errors = [] }) => errors),
        'error',
      ),
    )
  );
}

/** Writes `dist`, and only if all of it builds. `only` is the one program that the dev loop runs. */
export async function compile(only?: string): Promise<void> {
  const sources = sourceFiles();
  const programs = only ? [only] : sources.filter((file) => basename(file) === 'main.ts');
  const toolkit = installedToolkit();
  const bundles = await allBundles([
    ...programs.map((program) => bundleProgram(program, only === undefined)),
    bundleWorkers(workersIn(sources)),
    ...(toolkit ? [] : [bundleLibrary()]),
  ]);

  if (only === undefined) rmSync('dist', { recursive: true, force: true });
  const imports = {
    '#workers/*': './workers/*.mjs',
    '#blocking': toolkit ? 'sluice/blocking' : './lib/blocking/index.mjs',
  };
  write('dist/package.json', JSON.stringify({ type: 'commonjs', version: readManifest('.').version, imports }));
  const files = bundles
    .flatMap(({ outputFiles }) => outputFiles)
    .map(({ path, text }) => ({ path: relative('.', path), text }));
  for (const { path, text } of files) {
    write(path, text);
    // A top-level await needs ESM.
    if (basename(path) === 'main.mjs' && !path.includes('workers'))
      write(join(dirname(path), 'main.js'), "#!/usr/bin/env node\nimport('./main.mjs');\n");
  }
  if (only === undefined) precompile(files, bundles);
  for (const from of programs.flatMap((program) => ASSETS.map((name) => join(dirname(program), name))))
    if (existsSync(from)) cpSync(from, from.replace('src', 'dist'), { recursive: true });
  // A package holds no lock under its own name, and `new` needs this one.
  if (programs.includes(join('src/kit/main.ts'))) cpSync('package-lock.json', 'dist/kit/lock.json');

  const warnings = bundles.flatMap((bundle) => bundle.warnings);
  if (warnings.length > 0) console.error(describe(warnings, 'warning'));
  const shipped = files.filter(({ path }) => !path.endsWith('.map') && (toolkit || !NOT_SHIPPED.test(path)));
  for (const warning of missingPackages(shipped, toolkit)) console.error(warning);
}

export const typeChecker = (): string => join(findPackage('typescript'), 'bin/tsc');

/** Only a clone, which is a library too, has types to publish. */
export async function build(withTypes: boolean): Promise<void> {
  await compile();
  if (installedToolkit() || !readManifest('.').exports) return;
  write('dist/types/package.json', JSON.stringify({ type: 'module' }));
  if (withTypes) process.exitCode = spawnSync(process.execPath, [typeChecker()], { stdio: 'inherit' }).status ?? 1;
}
