import { execFileSync } from 'node:child_process';
import { appendFileSync, cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { file, NODE } from './program.js';

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/**
 * The folder of a service that has just been made, installed and built. With `packages`, it also imports the file
 * `uses`, and the folder has a `fastify.js` that imports the same file.
 */
export function newService({ packages, uses } = {}) {
  const cwd = scratchFolder();
  const shell = (command) => execFileSync('sh', ['-c', command], { cwd, stdio: 'pipe' });
  execFileSync(process.execPath, [file('../dist/kit/main.js'), 'new', cwd]);
  shell('npm ci --prefer-offline');
  if (packages) {
    shell(`npm install --prefer-offline fastify@5 ${packages}`);
    cpSync(file(uses), join(cwd, 'src/uses.js'));
    cpSync(file('programs/startup-fastify.js'), join(cwd, 'fastify.js'));
    for (const main of ['src/main.ts', 'fastify.js'])
      appendFileSync(join(cwd, main), `import './${main === 'fastify.js' ? 'src/' : ''}uses.js';\n`);
  }
  // The build's bytecode fits only the Node that has made it.
  execFileSync(NODE, ['node_modules/sluice/dist/kit/main.js', 'build', '--no-types'], { cwd });
  // For `BENCH_NODE`, it gets the builds of uWS that the other programs have.
  cpSync(file('../node_modules/@uwsjs'), join(cwd, 'node_modules/@uwsjs'), { recursive: true });
  return cwd;
}
