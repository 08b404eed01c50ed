import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { file } from './program.js';

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** The folder of a service that has just been made, installed and built. */
export function newService() {
  const cwd = scratchFolder();
  execFileSync(process.execPath, [file('../dist/kit/main.js'), 'new', cwd]);
  execFileSync('sh', ['-c', 'npm ci --prefer-offline && npm run build'], { cwd, stdio: 'pipe' });
  // For `BENCH_NODE`, it gets the builds of uWS that the other programs have.
  cpSync(file('../node_modules/@uwsjs'), join(cwd, 'node_modules/@uwsjs'), { recursive: true });
  return cwd;
}
