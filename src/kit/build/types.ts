import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { findPackage, KitError } from '../project.ts';
import type { Module } from './graph.ts';

export const typeChecker = (): string => join(findPackage('typescript'), 'bin/tsc');

/** Runs the type checker, and returns its output. It throws that output if there is a type error. */
export async function runTypeChecker(...args: readonly string[]): Promise<string> {
  const running = promisify(execFile)(process.execPath, [typeChecker(), ...args], { maxBuffer: 2 ** 26 });
  const { stdout } = await running.catch((error: { readonly stdout: string; readonly stderr: string }) => {
    throw new KitError(`${error.stdout}${error.stderr}`.trimEnd());
  });
  return stdout;
}

/** The build compiles each file alone, and so cannot write the types that a library such as TypeORM would read. */
export async function refuseDecoratorMetadata(modules: readonly Module[]): Promise<void> {
  const decorated = modules.find(({ code }) => code.includes('__decorateClass('));
  if (decorated === undefined || !existsSync('tsconfig.json')) return;
  if (!JSON.parse(await runTypeChecker('--showConfig')).compilerOptions?.emitDecoratorMetadata) return;
  throw new KitError(
    `${decorated.file} has decorators, and the build cannot honour emitDecoratorMetadata. Name each type in its decorator, as in @Column('text'), and remove that option from tsconfig.json`,
  );
}
