import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { NODE } from './support/program.js';

const available = readdirSync(new URL('suites', import.meta.url)).map((file) => file.replace('.js', ''));
const chosen = process.argv.length > 2 ? process.argv.slice(2) : available;
const unknown = chosen.filter((name) => !available.includes(name));
if (unknown.length > 0)
  throw new Error(`No suite is called ${unknown.join(' or ')}; there are ${available.join(', ')}`);
if (process.platform !== 'linux')
  throw new Error('The benchmark reads CPU time and memory from /proc, so it needs Linux');

console.log(`Node ${execFileSync(NODE, ['--version']).toString().trim()}, ${cpus().length} × ${cpus()[0].model}`);
for (const name of chosen) await (await import(`./suites/${name}.js`)).run();
