import { createHash, randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../../', import.meta.url));
const CACHE = join(ROOT, 'node_modules/.cache/sluice-tests');
const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const tsconfigRaw = read('tsconfig.json');
const { version } = JSON.parse(read('node_modules/esbuild/package.json'));

/** Compiles a `.ts` file once for all test processes. */
export function load(url, context, nextLoad) {
  const path = url.startsWith('file:') ? fileURLToPath(url) : '';
  if (!path.endsWith('.ts')) return nextLoad(url, context);
  const text = readFileSync(path, 'utf8');
  const options = { loader: 'ts', target: `node${process.versions.node}`, sourcemap: 'inline', sourcesContent: false };
  const input = [text, { ...options, sourcefile: path, tsconfigRaw }];
  const cached = join(CACHE, createHash('sha256').update(version).update(JSON.stringify(input)).digest('hex'));
  if (!existsSync(cached)) {
    const { code } = createRequire(import.meta.url)('esbuild').transformSync(...input);
    // The rename keeps another process from reading half a file.
    const draft = join(CACHE, randomUUID());
    mkdirSync(CACHE, { recursive: true });
    writeFileSync(draft, code);
    renameSync(draft, cached);
  }
  return { format: 'module', source: readFileSync(cached, 'utf8'), shortCircuit: true };
}
