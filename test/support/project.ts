import { execFile } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { ROOT } from './process.ts';
import { scratchFolder } from './programs.ts';

export const KIT = join(ROOT, 'dist/kit/main.js');

const MANIFEST = {
  type: 'module',
  imports: { '#workers/*': './dist/workers/*.mjs' },
  dependencies: { sluice: '*', valibot: '*' },
};

/** A value is a file's text, an object for its JSON, or `{ link }` for a symbolic link. */
export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true });
    if (typeof content === 'object' && 'link' in content) symlinkSync(content.link, path);
    else writeFileSync(path, typeof content === 'string' ? content : JSON.stringify(content));
  }
}

/** A project with these files, which has this checkout as its Sluice, and needs no install. */
export function projectWith(files) {
  const folder = scratchFolder();
  const tools = ['esbuild', 'tsx', 'typescript', 'valibot'].map((name) => [
    `node_modules/${name}`,
    { link: join(ROOT, 'node_modules', name) },
  ]);
  writeFiles(folder, {
    ...Object.fromEntries(tools),
    'node_modules/sluice': { link: ROOT },
    ...files,
    'package.json': { ...MANIFEST, ...files['package.json'] },
  });
  return folder;
}

export const node = (cwd, ...args) =>
  promisify(execFile)(process.execPath, args, { cwd, env: { PATH: process.env.PATH } });

/** The files of a package in `node_modules`. */
export const installed = (name, manifest, files) =>
  Object.fromEntries(
    Object.entries({ 'package.json': { name, main: 'index.js', ...manifest }, ...files }).map(([file, text]) => [
      `node_modules/${name}/${file}`,
      text,
    ]),
  );
