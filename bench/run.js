import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { writeFigures } from './support/page.js';
import { NODE } from './support/program.js';
import { takeFigures } from './support/report.js';

const available = readdirSync(new URL('suites', import.meta.url)).map((file) => file.replace('.js', ''));
const chosen = process.argv.length > 2 ? process.argv.slice(2) : available;
const unknown = chosen.filter((name) => !available.includes(name));
if (unknown.length > 0)
  throw new Error(`No suite is called ${unknown.join(' or ')}; there are ${available.join(', ')}`);
if (process.platform !== 'linux')
  throw new Error('The benchmark reads CPU time and memory from /proc, so it needs Linux');

if (process.env.BENCH_WRITE && (process.env.BENCH_JOBS || process.env.BENCH_SECONDS))
  throw new Error('BENCH_WRITE needs whole suites, so it cannot be used with BENCH_JOBS or BENCH_SECONDS');

const version = execFileSync(NODE, ['--version']).toString().trim();
console.log(`Node ${version}, ${cpus().length} × ${cpus()[0].model}`);
for (const name of chosen) {
  await (await import(`./suites/${name}.js`)).run();
  const figures = takeFigures();
  if (process.env.BENCH_WRITE) writeFigures(name, `Node ${parseInt(version.slice(1), 10)}`, figures);
}
