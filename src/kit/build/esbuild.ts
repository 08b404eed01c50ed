import { createRequire } from 'node:module';
import { relative } from 'node:path';
import type * as Esbuild from 'esbuild';
import { findPackage, KitError } from '../project.ts';

export interface BuiltFile {
  readonly path: string;
  readonly text: string;
}

export const COMMON = {
  platform: 'node',
  target: 'node20',
  logLevel: 'silent',
  write: false,
  sourcesContent: false,
  outExtension: { '.js': '.mjs' },
} as const;

/** Identifiers are not minified, so that stack traces keep their names. */
export const COMPACT = { minifyWhitespace: true, minifySyntax: true, lineLimit: 160 } as const;

export const AS_MODULES = { ...COMMON, ...COMPACT, bundle: true, format: 'esm', packages: 'external' } as const;

/** By default, esbuild prefers the files that packages offer to bundlers. */
export const AS_NODE_RESOLVES: Pick<Esbuild.BuildOptions, 'bundle' | 'mainFields' | 'conditions'> = {
  bundle: true,
  mainFields: ['main'],
  conditions: [],
};

export const esbuild = (): typeof Esbuild => createRequire(import.meta.url)(findPackage('esbuild'));

export const builtFilesOf = ({ outputFiles }: { readonly outputFiles: readonly BuiltFile[] }): BuiltFile[] =>
  outputFiles.map(({ path, text }) => ({ path: relative('.', path), text }));

export function describeMessages(messages: Esbuild.Message[], kind: 'error' | 'warning'): string {
  const texts = esbuild().formatMessagesSync(messages, { kind, color: process.stderr.isTTY });
  // A fault in a file that several programs share is reported by each.
  return [...new Set(texts)].join('').trimEnd();
}

/** Throws a failure of esbuild as its formatted messages, with no stack trace. */
export function explainFailure(error: unknown): never {
  const { errors } = error as Partial<Esbuild.BuildFailure>;
  throw errors ? new KitError(describeMessages(errors, 'error')) : error;
}

/** Runs `use` with a resolver that finds files as tsx does: by Node's rules, with TypeScript's endings and `paths`. */
export async function withResolver<T>(use: (resolve: Esbuild.PluginBuild['resolve']) => Promise<T>): Promise<T> {
  let result: Promise<T> | undefined;
  // esbuild offers its resolver only to a plugin, while a build runs.
  const setup = ({ onStart, resolve }: Esbuild.PluginBuild): void =>
    onStart(async () => {
      result = use(resolve);
      await result.catch(() => {});
    });
  const plugins = [{ name: 'resolver', setup }];
  await esbuild().build({ ...COMMON, ...AS_NODE_RESOLVES, stdin: { contents: '' }, plugins });
  return result as Promise<T>;
}
