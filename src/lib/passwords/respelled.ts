import type { Spelling } from './formats/format.ts';

/** The old systems accept no longer password, and normalizing a longer password could take quadratic time. */
const LONGEST = 4096;

const HTML_ENTITIES: Readonly<Record<string, string>> = { '&': '&amp;', '"': '&quot;', '<': '&lt;', '>': '&gt;' };

/** PHP trims fewer characters than JavaScript does, and NUL too. */
const trimmed = (text: string): string => text.replace(/^[ \t\n\r\v\0]+|[ \t\n\r\v\0]+$/g, '');

const RESPELL: Readonly<Record<Spelling, (typed: string) => string>> = {
  trimmed,
  wordpress: (typed) => trimmed(typed.replace(/['"\\]/g, '\\$&').replaceAll('\0', '\\0')),
  phpbb: (typed) => trimmed(typed).replace(/[&"<>]/g, (sign) => HTML_ENTITIES[sign] as string),
  nfkc: (typed) => typed.normalize('NFKC'),
};

/** The spellings that the old system may have hashed. The typed password is among them, because other programs write these formats too. */
export function respelled(typed: string, spelling: Spelling | undefined): string[] {
  if (spelling === undefined || typed.length > LONGEST) return [typed];
  return [...new Set([RESPELL[spelling](typed), typed])];
}
