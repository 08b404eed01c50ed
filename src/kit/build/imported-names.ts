import type { Import } from 'es-module-lexer';

/** The exports that importers ask a file for. `export *` or a dynamic import can reach all of them. */
export type Names = ReadonlySet<string> | 'all';

/** The names in the braces of a statement that esbuild has written, such as `import { a as b } from`. */
export function namesInBraces(statement: string): string[] {
  const listed = /\{([^}]*)\}\s*from/.exec(statement)?.[1] ?? '';
  return listed.split(',').flatMap((entry) => /^\s*([\w$]+)/.exec(entry)?.[1] ?? []);
}

/** The members that code reads from a namespace. Any other mention of its name, even in a string, counts as a use of all. */
function membersOf(namespace: string, code: string): string[] | undefined {
  const members = [...code.matchAll(new RegExp(`(?<![\\w$])${namespace}(?![\\w$])(?:\\.([\\w$]+))?`, 'g'))].map(
    ([, name]) => name,
  );
  return members.every((name) => name !== undefined) && !/\beval\b/.test(code) ? members : undefined;
}

function namesOf({ type, importStart, importEnd, start }: Import, code: string): string[] | undefined {
  if (type === 'dynamic') return undefined;
  const statement = code.slice(importStart, start - 1);
  const namespace = /^import \* as (\w+) from $/.exec(statement)?.[1];
  if (namespace) return membersOf(namespace, code.slice(0, importStart) + code.slice(importEnd));
  return /^(import\s*$|(import|export)\s*\{[\w$\s,]*\}\s*from\s*$)/.test(statement)
    ? namesInBraces(statement)
    : undefined;
}

/** Adds what one import asks for to what is known about its target. */
export function withNamesOf(at: Import, code: string, known: Names = new Set()): Names {
  const names = namesOf(at, code);
  return known === 'all' || names === undefined ? 'all' : new Set([...known, ...names]);
}
