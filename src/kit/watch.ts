import { basename, dirname, normalize, sep } from 'node:path';
import { type ChokidarOptions, type FSWatcher, watch } from 'chokidar';

/** Editors save in several steps. */
const SETTLE_MILLIS = 20;
const WATCHED_IN_ROOT = ['.', '.env', 'package.json', 'tsconfig.json', 'src'];
/** Editors' swap and backup files, and the file with which vim tests whether it may write. */
const EDITOR_FILE = /^(\.(?!env$)|#|4913$)|~$|\.sw.$/;

/**
 * Calls `onChange` when a source file or a configuration file changes. Returns a function that sets which files
 * outside `src` are watched too.
 */
export function watchProject(onChange: () => void): (files: readonly string[]) => void {
  let outsideFiles: readonly string[] = [];
  let settling: NodeJS.Timeout | undefined;

  const start = (folders: string[], options: ChokidarOptions, isUsed: (path: string) => boolean): FSWatcher =>
    watch(folders, { ...options, ignoreInitial: true })
      .on('error', (error) => console.error(`Some changes may go unnoticed: ${(error as Error).message}`))
      .on('all', (_, path) => {
        if (EDITOR_FILE.test(basename(path)) || !isUsed(path)) return;
        clearTimeout(settling);
        settling = setTimeout(onChange, SETTLE_MILLIS);
      });

  start(['.'], { ignored: (path) => !WATCHED_IN_ROOT.includes(normalize(path).split(sep)[0] ?? '') }, () => true);
  // A failed build may lack a TypeScript file that is then created beside a file that the program uses.
  const outside = start([], { depth: 0 }, (path) => outsideFiles.includes(path) || /\.m?ts$/.test(path));
  return (files) => {
    const watched = new Set(outsideFiles.map(dirname));
    outside.add([...new Set(files.map(dirname))].filter((folder) => !watched.has(folder)));
    outsideFiles = files;
  };
}
