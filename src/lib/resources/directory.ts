import type { BigIntStats } from 'node:fs';
import { lstat, realpath, stat } from 'node:fs/promises';
import { isAbsolute, join, relative, sep } from 'node:path';
import { clientError, type HttpError } from '../http/index.ts';
import { BoundedCache } from '../support/index.ts';
import { isSettled, versionOf } from './content.ts';
import { onceForEach, oncePerTurn } from './sharing.ts';

/** A regular file that may be served, as it was when it was found. */
export interface FoundFile {
  /** The real path, without symbolic links. */
  readonly path: string;
  readonly stats: BigIntStats;
  readonly version: string;
}

/** Finds files below a directory. A path consists of public names, joined by slashes. */
export interface Listing {
  find(path: string): Promise<FoundFile | undefined>;
  /** Like `find`, for a file that is usually absent. Its absence is remembered until its directory changes. */
  findOptional(path: string): Promise<FoundFile | undefined>;
}

/** A name in a directory. If the name is a link, `stats` describes the link. */
interface Entry {
  readonly path: string;
  readonly stats: BigIntStats;
}

const MOST_ABSENCES = 10_000;

/** The error codes that a client can cause with a path. Any other error is a fault of the server. */
const UNREACHABLE = new Set(['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ELOOP', 'EACCES']);

/** Missing and forbidden files get the same 404, so that a client cannot discover forbidden files. */
export function noSuchFile(message = 'There is no file at this path'): HttpError {
  return clientError(404, message, { code: 'SLUICE_NO_SUCH_FILE' });
}

function ignoreUnreachable(error: NodeJS.ErrnoException): undefined {
  if (!UNREACHABLE.has(error.code ?? '')) throw error;
}

/**
 * Refuses dotfiles, `.`, `..` and the empty name. It also refuses a backslash or NUL, which can split or end a path.
 */
export function isPublicName(name: string): boolean {
  return name !== '' && !name.startsWith('.') && !/[\\\0]/.test(name);
}

function asFile({ path, stats }: Entry): FoundFile | undefined {
  return stats.isFile() ? { path, stats, version: versionOf(stats) } : undefined;
}

async function regularFile(path: string): Promise<FoundFile | undefined> {
  return asFile({ path, stats: await stat(path, { bigint: true }) });
}

function entryAt(path: string): Promise<Entry | undefined> {
  return lstat(path, { bigint: true }).then((stats) => ({ path, stats }), ignoreUnreachable);
}

async function followLinks(root: string, wanted: string): Promise<FoundFile | undefined> {
  const path = await realpath(join(root, wanted));
  // The real path is checked, so that a symbolic link cannot expose a hidden file or a file outside the root.
  const below = relative(root, path);
  if (isAbsolute(below) || !below.split(sep).every(isPublicName)) return undefined;
  return regularFile(path);
}

/** Finds the file at a path that the program has chosen, wherever its links lead. */
export async function fileAt(path: string): Promise<FoundFile | undefined> {
  return path.includes('\0') ? undefined : realpath(path).then(regularFile).catch(ignoreUnreachable);
}

/** Asks the file system about each name at most once. `root` is a real path. */
function listingOf(root: string, absences: BoundedCache<true>): Listing {
  const entryOf = onceForEach(entryAt);

  async function walk(path: string, isOptional: boolean): Promise<FoundFile | undefined> {
    const names = path.split('/');
    let entry: Entry | undefined;
    for (const [index, name] of names.entries()) {
      const parent = entry?.path ?? root;
      const location = join(parent, name);
      const directory = isOptional && index === names.length - 1 ? await entryOf(parent) : undefined;
      entry = await (directory ? optionalEntry(directory, location) : entryOf(location));
      if (entry === undefined) return undefined;
      // On Windows, a name with a tilde can be the short name of a dotfile, which only the real path shows.
      if (entry.stats.isSymbolicLink() || name.includes('~')) return followLinks(root, path).catch(ignoreUnreachable);
    }
    return entry && asFile(entry);
  }

  async function optionalEntry({ stats }: Entry, location: string): Promise<Entry | undefined> {
    const key = `${versionOf(stats)} ${location}`;
    if (absences.has(key)) return undefined;
    const isLasting = isSettled(stats);
    // An answer that is shared could be older than the directory's version.
    const entry = await entryAt(location);
    if (entry === undefined && isLasting) absences.set(key, true);
    return entry;
  }

  return { find: onceForEach((path) => walk(path, false)), findOptional: onceForEach((path) => walk(path, true)) };
}

/**
 * Returns a function that gives a request its view of the directory, or `undefined` if the directory is gone. The
 * directory may be a link that each deployment moves, so it is resolved for every view.
 */
export function listings(directory: string): () => Promise<Listing | undefined> {
  const absences = new BoundedCache<true>(MOST_ABSENCES);
  return oncePerTurn(() => realpath(directory).then((root) => listingOf(root, absences), ignoreUnreachable));
}
