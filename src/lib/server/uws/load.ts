import type * as UWebSockets from 'uWebSockets.js';
import { SluiceError } from '../../reactive/index.ts';
import { MAX_HEAD_BYTES } from '../engine.ts';

export type Uws = typeof UWebSockets & { _cfg?(setting: string): void };

/** No one release has binaries for every Node that we support, so the newest that loads is used. */
const BUILDS = ['uWebSockets.js', 'uws-node20'];

function causeOf(error: unknown): string {
  // uWS puts the loader's own message after a blank line.
  const { message } = error as Error;
  return (message.split('\n\n').at(-1) ?? message).split('\n')[0] as string;
}

export function loadUws(): { uws: Uws; version: string } {
  // Importing a built-in module makes Node prepare all of its exports, which start-up can do without.
  const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);
  // Read once, as the binary loads. uWS refuses a head that is exactly as long as its limit.
  process.env.UWS_HTTP_MAX_HEADERS_SIZE ??= String(MAX_HEAD_BYTES + 1);
  const causes: string[] = [];
  for (const name of BUILDS) {
    try {
      const uws = require(name) as Uws;
      uws._cfg?.('silent');
      // The package does not export its package.json by name, but a path reaches it.
      const { version } = require(require.resolve(name).replace(/[^/\\]+$/, 'package.json')) as { version: string };
      return { uws, version };
    } catch (error) {
      causes.push(`${name}: ${causeOf(error)}`);
    }
  }
  throw new SluiceError(
    'SLUICE_NO_UWS',
    `uWebSockets.js does not load on Node ${process.versions.node} here (${causes.join('; ')}). ` +
      'On Linux it needs glibc, from Node 24 on version 2.38: use an image such as node:24-trixie-slim, or the node engine',
  );
}
