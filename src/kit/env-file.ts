import { existsSync, readFileSync } from 'node:fs';
import { parse } from 'dotenv';
import { decodeText } from '../lib/http/index.ts';
import { KitError } from './project.ts';

/** One line, or several if a quoted value spans them. The groups are `NAME=`, a quoted value and the rest of the line. */
const ENTRY = /(?:([ \t]*(?:export[ \t]+)?[\w.-]+[ \t]*=)(?:[ \t]*("[^"]*"|'[^']*'|`[^`]*`))?)?([^\n]*)\n?/g;
const BLANK_OR_COMMENT = /^\s*(#|$)/;
/** A quote that is never closed, or a `#` with no space before it. */
const AMBIGUOUS_BARE_VALUE = /^\s*["'`]|^([^#]*[^\s#])?#/;

/** Whether a value goes on after the quote or the `#` that seems to end it. */
function isCut(quoted: string | undefined, rest: string): boolean {
  if (quoted === undefined) return AMBIGUOUS_BARE_VALUE.test(rest);
  return !BLANK_OR_COMMENT.test(rest) || (quoted.at(-2) === '\\' && rest.includes(quoted.charAt(0)));
}

function decode(bytes: Buffer): string {
  try {
    return decodeText(bytes, undefined);
  } catch {
    throw new KitError('.env is not valid UTF-8 or UTF-16; save it as UTF-8');
  }
}

/** dotenv skips or shortens a bad entry in silence, so each entry is checked first. No error quotes one: it may be a secret. */
export function parseEnvFile(bytes: Buffer): NodeJS.Dict<string> {
  const text = decode(bytes).replace(/\r\n?/g, '\n');
  const variables = {};
  for (const { 0: entry, 1: name, 2: quoted, 3: rest = '', index } of text.matchAll(ENTRY)) {
    const fault = (problem: string): KitError =>
      new KitError(`Line ${text.slice(0, index).split('\n').length} of .env ${problem}`);
    if (BLANK_OR_COMMENT.test(entry)) continue;
    if (name === undefined) throw fault('is not like NAME=value');
    if (isCut(quoted, rest))
      throw fault('would be cut at a quote or a #; put its value in quotes of a kind that it does not hold');
    Object.assign(variables, parse(entry));
  }
  return variables;
}

/** The variables of `.env`, if that file exists. */
export function readEnvFile(): NodeJS.Dict<string> {
  return existsSync('.env') ? parseEnvFile(readFileSync('.env')) : {};
}
