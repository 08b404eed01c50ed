import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ROOT } from './process.ts';

/** The fenced code blocks of a page. One that begins with a comment naming a file has that as `path`. */
export function codeBlocks(page) {
  return [...readFileSync(join(ROOT, page), 'utf8').matchAll(/^```(\w+)\n(.*?)^```$/gms)].map(([, language, code]) => ({
    language,
    code,
    path: /^\/\/ ([\w./-]+\.ts)\n/.exec(code)?.[1],
  }));
}

/** Runs the page's sample that `isWanted` picks, after `change`, and gives its exports. */
export function runSample(t, page, isWanted, change = (code) => code) {
  mkdirSync('.scratch', { recursive: true });
  const folder = mkdtempSync('.scratch/recipe-');
  t.after(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'sample.ts'), change(codeBlocks(page).find(isWanted).code));
  return import(pathToFileURL(join(folder, 'sample.ts')).href);
}
