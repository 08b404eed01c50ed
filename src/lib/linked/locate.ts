import { existsSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';

/** Gives the compiled module for the name of a source file that the module at `parent` has computed. */
export function locate(name: unknown, parent: string): unknown {
  const text = String(name);
  if (!/^(\.\.?\/|file:)/.test(text) && !isAbsolute(text)) return name;
  const url = isAbsolute(text) ? pathToFileURL(text) : new URL(text, parent);
  const { pathname: path } = url;
  for (const source of [path, path.replace(/js$/, 'ts'), `${path}.ts`, `${path}/index.ts`]) {
    url.pathname = `${source}.mjs`;
    if (!source.endsWith('.json') && existsSync(url)) return url.href;
  }
  return name;
}
