import { existsSync, readFileSync } from 'node:fs';
import { parseEnv } from 'node:util';
import { KitError } from './project.ts';

function decode(bytes: Buffer): string {
  // Windows PowerShell's `>` writes UTF-16.
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)] ?? 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new KitError(`.env is not valid ${encoding.toUpperCase()}; save it as UTF-8`);
  }
}

/** The variables of `.env`, if there is one. */
export function readEnvFile(): NodeJS.Dict<string> {
  if (!existsSync('.env')) return {};
  const text = decode(readFileSync('.env')).replace(/\r\n?/g, '\n');
  // Node would skip such a line, or join it to the next name. Its text may be a secret.
  const outsideQuotes = text.replace(
    /^([ \t]*[\w. \t-]+=[ \t]*)("[^"]*"|'[^']*'|`[^`]*`)/gm,
    (_, name, value) => name + value.replace(/[^\n]/g, ''),
  );
  const bad = outsideQuotes.split('\n').findIndex((line) => !/^\s*(#|$|(export\s+)?[\w.-]+\s*=)/.test(line));
  if (bad >= 0) throw new KitError(`Line ${bad + 1} of .env is not like NAME=value`);
  return parseEnv(text.replace(/^[ \t]+(#|$)/gm, '$1')) as NodeJS.Dict<string>;
}
