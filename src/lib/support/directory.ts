import { invalidArgument, SluiceError } from '../reactive/index.ts';

/** Returns the absolute path of a configured directory. Throws if the directory does not exist. */
export function checkDirectory(directory: string | URL): string {
  const { statSync } = process.getBuiltinModule('node:fs');
  const { resolve } = process.getBuiltinModule('node:path');
  const { fileURLToPath } = process.getBuiltinModule('node:url');
  if (!directory) throw invalidArgument('The directory must be a path or a file: URL');
  const path = resolve(String(directory).startsWith('file:') ? fileURLToPath(directory) : String(directory));
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) return path;
  throw new SluiceError('SLUICE_NO_SUCH_DIRECTORY', `${path} is not a directory; create it, or correct the path`);
}
