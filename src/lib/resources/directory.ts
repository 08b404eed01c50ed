import type { BigIntStats } from 'node:fs';
import { realpath, stat } from 'node:fs/promises';
import { isAbsolute, join, relative, sep } from 'node:path';
import { HttpError } from '../http/index.ts';

/** A regular file that may be served, as it was when it was found. */
export interface FoundFile {
  /** The real path, without symbolic links. */
  readonly path: string;
  readonly stats: BigIntStats;
}

type FindFile = (path: string) => Promise<FoundFile | undefined>;

/** The error codes that a client can cause with a path. Any other error is a fault of the server. */
const UNREACHABLE = new Set(['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ELOOP', 'EACCES']);

/** Missing and forbidden files get the same 404, so that a client cannot discover forbidden files. */
export function noSuchFile(message = 'There is no file at this path'): HttpError {
  return new HttpError(404, message, { code: 'SLUICE_NO_SUCH_FILE' });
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

async function regularFile(path: string): Promise<FoundFile | undefined> {
  const stats = await stat(path, { bigint: true });
  return stats.isFile() ? { path, stats } : undefined;
}

async function findFile(root: string, wanted: string): Promise<FoundFile | undefined> {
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

/** Finds files for one request. The directory may be a link that each deployment moves, so it is resolved every time. */
export async function lookUpIn(directory: string): Promise<FindFile> {
  const root = await realpath(directory).catch(ignoreUnreachable);
  return async (path) => (root === undefined ? undefined : findFile(root, path).catch(ignoreUnreachable));
}
