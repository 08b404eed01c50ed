import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './process.ts';

/** The fenced code blocks of a page. One that begins with a comment naming a file has that as `path`. */
export function codeBlocks(page) {
  return [...readFileSync(join(ROOT, page), 'utf8').matchAll(/^```(\w+)\n(.*?)^```$/gms)].map(([, language, code]) => ({
    language,
    code,
    path: /^\/\/ ([\w./-]+\.ts)\n/.exec(code)?.[1],
  }));
}
