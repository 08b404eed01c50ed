import type { BigIntStats } from 'node:fs';
import { realpath, stat } from 'node:fs/promises';
import { isAbsolute, join, relative, sep } from 'node:path';

/** A regular file that may be served, as it was when it was found. */
export interface FoundFile {
  /** Has no symbolic links in it. */
  readonly path: string;
  readonly stats: BigIntStats;
}

export type FindFile = (path: string) => Promise<FoundFile | undefined>;

/** What a client can cause with a path. Any other failure is the server's. */
const UNREACHABLE = new Set(['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ELOOP', 'EACCES']);

function ignoreUnreachable(error: NodeJS.ErrnoException): undefined {
  if (!UNREACHABLE.has(error.code ?? '')) throw error;
}

/** Refuses dotfiles, `.` and `..`, the empty name, and what some file systems take for a separator or an end. */
export function isPublicName(name: string): boolean {
  return name !== '' && !name.startsWith('.') && !/[\\\0]/.test(name);
}

async function findFile(root: string, wanted: string): Promise<FoundFile | undefined> {
  const path = await realpath(join(root, wanted));
  // Judged by where the links lead, and not by what they are called.
  const below = relative(root, path);
  if (isAbsolute(below) || !below.split(sep).every(isPublicName)) return undefined;
  const stats = await stat(path, { bigint: true });
  return stats.isFile() ? { path, stats } : undefined;
}

/** Finds files for one request. The directory may be a link that each deployment moves, so it is resolved every time. */
export async function lookUpIn(directory: string): Promise<FindFile> {
  const root = await realpath(directory).catch(ignoreUnreachable);
  return async (path) => (root === undefined ? undefined : findFile(root, path).catch(ignoreUnreachable));
}
