import { execFile } from 'node:child_process';
import { cpSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import { ROOT } from './process.ts';
import { scratchFolder } from './programs.ts';

const NOT_CHECKED_IN = ['node_modules', 'dist', '.git', '.scratch', 'data'];

/** What a fresh clone has, in a folder outside the checkout. */
export function copyOfProject() {
  const folder = scratchFolder();
  const filter = (path) => basename(path) !== 'node_modules';
  for (const name of readdirSync(ROOT).filter((each) => !NOT_CHECKED_IN.includes(each)))
    cpSync(join(ROOT, name), join(folder, name), { recursive: true, filter });
  return folder;
}

/** Runs shell commands as a user would, away from the test runner's and npm's own settings. Gives their output. */
export async function shell(cwd, commands) {
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(NODE_TEST|npm_(package|lifecycle|config_local))/.test(name)),
  );
  const { stdout } = await promisify(execFile)('sh', ['-ec', commands], { cwd, env }).catch((error) => {
    throw new Error(`${commands}\n${error.stdout}${error.stderr}`);
  });
  return stdout;
}
