import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { build } from 'esbuild';

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const sources = readdirSync('src', { recursive: true }).map((file) => join('src', file));
const common = { bundle: true, platform: 'node', target: 'node20', logLevel: 'warning' };
const asModules = { ...common, format: 'esm', packages: 'external', outExtension: { '.js': '.mjs' } };

// Small libraries that every start needs are compiled in. The rest stay in node_modules, and load when they are used.
const INLINED = ['valibot', 'cookie'];

/** `import.meta` for CommonJS. A worker's path is known, and asking Node for it would slow each start. */
const importMetaIn = (outdir) => `'use strict';
const toUrl = (path) => require('node:url').pathToFileURL(path).href;
const toPath = (name) => name.startsWith('#workers/')
  ? require('node:path').join(__dirname, ${JSON.stringify(relative(outdir, 'dist'))}, name.slice(1) + '.mjs')
  : require.resolve(name);
const importMeta = { url: toUrl(__filename), dirname: __dirname, resolve: (name) => toUrl(toPath(name)) };`;

/** Keeps the detector out of the bundle when it is imported on demand: it then comes from the library's build. */
const detectorOnDemand = {
  name: 'detector-on-demand',
  setup: ({ onResolve }) =>
    onResolve({ filter: /\/lib\/blocking\/index\.ts$/ }, ({ kind }) =>
      kind === 'dynamic-import' ? { path: '#blocking', external: true } : undefined,
    ),
};

function write(path, text) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { mode: text.startsWith('#!') ? 0o755 : 0o644 });
}

/** One file with just what the program uses. It is CommonJS, because starting Node's ESM loader takes a tenth of start-up. */
async function buildProgram(entry) {
  const outdir = dirname(entry).replace('src', 'dist');
  const external = Object.keys({ ...manifest.dependencies, ...manifest.devDependencies }).filter(
    (name) => !INLINED.includes(name),
  );
  // Less text to parse, while stack traces keep their names. `node --enable-source-maps` gives their lines too.
  const compact = {
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 160,
    sourcemap: true,
    sourcesContent: false,
  };
  const program = {
    ...common,
    ...compact,
    entryPoints: [entry],
    outdir,
    external,
    plugins: [detectorOnDemand],
  };
  for (const assets of ['public', 'templates']) {
    const from = join(dirname(entry), assets);
    if (existsSync(from)) cpSync(from, join(outdir, assets), { recursive: true });
  }
  try {
    await build({
      ...program,
      format: 'cjs',
      logLevel: 'silent',
      define: { 'import.meta': 'importMeta' },
      banner: { js: importMetaIn(outdir) },
    });
  } catch {
    // A top-level await needs ESM. Any other fault shows again here.
    await build({ ...program, format: 'esm', outExtension: asModules.outExtension });
    write(join(outdir, 'main.js'), "#!/usr/bin/env node\nimport('./main.mjs');\n");
  }
}

/** Each `NAME.worker.ts` becomes `#workers/NAME`, which resolves alike from the source, the bundle and the installed package. */
function buildWorkers() {
  const entryPoints = {};
  for (const file of sources.filter((name) => name.endsWith('.worker.ts'))) {
    const name = basename(file, '.worker.ts');
    if (entryPoints[name]) throw new Error(`Two workers are called ${name}: ${entryPoints[name]} and ${file}`);
    entryPoints[name] = file;
  }
  return build({ ...asModules, entryPoints, outdir: 'dist/workers' });
}

/** One entry for each export. They share chunks, so that there is one copy of Mono and Flux. */
function buildLibrary() {
  const built = Object.values(manifest.exports).flatMap((target) => target.default ?? []);
  const entryPoints = built.map((file) => file.replace('./dist/', 'src/').replace('.mjs', '.ts'));
  return build({
    ...asModules,
    entryPoints,
    outbase: 'src/lib',
    outdir: 'dist/lib',
    splitting: true,
    chunkNames: 'chunks/[hash]',
  });
}

rmSync('dist', { recursive: true, force: true });
const imports = { '#workers/*': './workers/*.mjs', '#blocking': './lib/blocking/index.mjs' };
write('dist/package.json', JSON.stringify({ type: 'commonjs', imports }));
write('dist/types/package.json', JSON.stringify({ type: 'module' }));
const programs = sources.filter((file) => basename(file) === 'main.ts');
await Promise.all([...programs.map(buildProgram), buildWorkers(), buildLibrary()]);
if (!process.argv.includes('--no-types')) {
  process.exitCode = spawnSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' }).status;
}
