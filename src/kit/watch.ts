import { type FSWatcher, readdirSync, watch } from 'node:fs';
import { join } from 'node:path';

/** Editors save in several steps. */
const SETTLE = 20;
const ROOT_FILES = ['.env', 'package.json', 'tsconfig.json', 'src'];
/** Editors' swap and backup files, and vim's test of whether it may write. */
const SCRATCH = /^(\.|#|4913$)|~$|\.sw.$/;

function foldersIn(folder: string): string[] {
  const inner = readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isDirectory());
  return [folder, ...inner.flatMap(({ name }) => foldersIn(join(folder, name)))];
}

/** Each folder is watched by itself, since Node's recursive watch on Linux loses a file that is saved by renaming. */
export function watchProject(onChange: () => void): void {
  let watchers: FSWatcher[] = [];
  let settling: NodeJS.Timeout | undefined;

  const note = (): void => {
    clearTimeout(settling);
    settling = setTimeout(() => {
      watchSources();
      onChange();
    }, SETTLE);
  };
  const watchSources = (): void => {
    const earlier = watchers;
    watchers = [];
    try {
      for (const folder of foldersIn('src'))
        watchers.push(watch(folder, (_, name) => SCRATCH.test(name ?? '') || note()).on('error', note));
    } catch (error) {
      // A folder that went away meanwhile is a change of its own, which brings another try.
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    }
    for (const watcher of earlier) watcher.close();
  };

  watch('.', (_, name) => ROOT_FILES.includes(name ?? '') && note());
  watchSources();
}
