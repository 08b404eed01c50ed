import type * as UWebSockets from 'uWebSockets.js';
import { SluiceError } from '../../reactive/index.ts';
import { MAX_HEAD_BYTES } from '../engine.ts';

// An `import` of a built-in module makes Node prepare all of its exports, which slows start-up.
const { existsSync, readFileSync } = process.getBuiltinModule('node:fs');
const { dirname, join } = process.getBuiltinModule('node:path');

export type Uws = typeof UWebSockets & { _cfg?(setting: string): void };

export interface Build {
  readonly uws: Uws;
  readonly version: string;
}

/**
 * The uWS packages to try, newest first. No single release has binaries for every supported Node. If the newer package
 * has no binary for this Node, it is skipped, because it would load the older package's binary as its own.
 */
function builds(): string[] {
  const major = Number.parseInt(process.versions.node, 10);
  return major < 22 || major === 23 ? ['uws-node20'] : ['uWebSockets.js', 'uws-node20'];
}

function causeOf(error: unknown): string {
  // uWS puts the loader's own message after a blank line.
  const { message } = error as Error;
  return (message.split('\n\n').at(-1) ?? message).split('\n')[0] as string;
}

/**
 * Avoids `require.resolve`, which loads Node's `exports` resolver and slows start-up. Yarn's Plug'n'Play still needs
 * it.
 */
function folderOf(name: string, require: NodeJS.Require): string {
  const folders = process.versions.pnp ? [] : require.resolve.paths(name)?.map((modules) => join(modules, name));
  return folders?.find((folder) => existsSync(join(folder, 'package.json'))) ?? dirname(require.resolve(name));
}

export function loadUws(): Build {
  const require = process.getBuiltinModule('node:module').createRequire(import.meta.filename ?? import.meta.url);
  // uWS reads this variable when its binary loads. It refuses a head that is exactly as long as the limit.
  process.env.UWS_HTTP_MAX_HEADERS_SIZE ??= String(MAX_HEAD_BYTES + 1);
  const causes: string[] = [];
  for (const name of builds()) {
    try {
      const folder = folderOf(name, require);
      const manifest = readFileSync(join(folder, 'package.json'), 'utf8');
      const { main, version } = JSON.parse(manifest) as { main: string; version: string };
      const uws = require(join(folder, main)) as Uws;
      uws._cfg?.('silent');
      return { uws, version };
    } catch (error) {
      causes.push(`${name}: ${causeOf(error)}`);
    }
  }
  throw new SluiceError(
    'SLUICE_NO_UWS',
    `uWebSockets.js does not load on Node ${process.versions.node} here (${causes.join('; ')}). ` +
      'If the packages were installed with another Node, install them again. ' +
      'On Linux it needs glibc, from Node 24 on version 2.38: use an image such as node:24-trixie-slim, or the node engine',
  );
}
