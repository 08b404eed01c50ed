import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build } from 'esbuild';

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const common = { bundle: true, format: 'esm', platform: 'node', target: 'node20', logLevel: 'warning' };

// Small libraries that every start needs are compiled in. The rest stay in node_modules, and load when they are used.
const INLINED = ['valibot', 'cookie'];
const external = Object.keys(manifest.dependencies).filter((name) => !INLINED.includes(name));

/** `src/**\/NAME.worker.ts` becomes `dist/workers/NAME.js`, which `#workers/NAME` finds from anywhere in the package. */
function workerEntries() {
  const entries = {};
  for (const file of readdirSync('src', { recursive: true }).filter((name) => name.endsWith('.worker.ts'))) {
    const name = basename(file, '.worker.ts');
    if (entries[name]) throw new Error(`Two workers are called ${name}: ${entries[name]} and ${join('src', file)}`);
    entries[name] = join('src', file);
  }
  return entries;
}

/** One entry for each export, sharing chunks so that there is one copy of Mono and Flux. */
function libraryEntries() {
  const built = Object.values(manifest.exports).flatMap((target) => target.default ?? []);
  return built.map((file) => file.replace('./dist/', 'src/').replace(/\.js$/, '.ts'));
}

rmSync('dist', { recursive: true, force: true });
await Promise.all([
  build({ ...common, entryPoints: ['src/main.ts'], outdir: 'dist', external, splitting: false }),
  build({ ...common, entryPoints: workerEntries(), outdir: 'dist/workers', packages: 'external' }),
  build({
    ...common,
    entryPoints: libraryEntries(),
    outbase: 'src/lib',
    outdir: 'dist/lib',
    packages: 'external',
    splitting: true,
    chunkNames: 'chunks/[hash]',
  }),
]);
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' });
