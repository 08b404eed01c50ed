import { readFile, realpath, stat } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { decodeText } from '../http/index.ts';
import { SluiceError } from '../reactive/index.ts';
import { checkDirectory } from '../support/index.ts';

/** The templates in one directory. A name or symbolic link that leads outside the directory finds no template. */
interface TemplateFiles {
  exists(name: string): Promise<boolean>;
  read(name: string): Promise<string>;
}

const MISSING = new Set(['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ELOOP']);

async function locate(directory: string, fileName: string): Promise<string | undefined> {
  if (!fileName.split('/').every((segment) => /^[^.\\\0][^\\\0]*$/.test(segment))) return undefined;
  try {
    const [root, path] = await Promise.all([realpath(directory), realpath(join(directory, fileName))]);
    return path.startsWith(join(root, sep)) && (await stat(path)).isFile() ? path : undefined;
  } catch (error) {
    if (MISSING.has((error as NodeJS.ErrnoException).code ?? '')) return undefined;
    throw error;
  }
}

function decode(bytes: Uint8Array, path: string): string {
  try {
    return decodeText(bytes, undefined);
  } catch {
    // `decodeText` throws a 400, which would blame the client.
    throw new SluiceError('SLUICE_INVALID_VIEW', `${path} is not valid text; save it as UTF-8`);
  }
}

export function templateFiles(directory: string | URL, extension: string): TemplateFiles {
  const root = checkDirectory(directory);
  return {
    exists: async (name) => (await locate(root, name + extension)) !== undefined,
    async read(name) {
      const path = await locate(root, name + extension);
      if (path !== undefined) return decode(await readFile(path), path);
      throw new SluiceError(
        'SLUICE_NO_SUCH_VIEW',
        `There is no template ${JSON.stringify(name + extension)} inside ${root}; name one from there, without ${extension}`,
      );
    },
  };
}
