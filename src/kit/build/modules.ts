// A program as ES modules: one for each source file, for Node's own loader. So imports, their order and `import.meta`
// mean what they mean in the source.

import { basename, dirname, join } from 'node:path';
import type { BuiltFile } from './esbuild.ts';
import { hasUse, type Module } from './graph.ts';
import { namesInBraces } from './imported-names.ts';
import { compiledPlaceOf, placeOf, runtimePlaceOf, specifierFor } from './layout.ts';
import type { PackageImport } from './packages.ts';

/**
 * A CommonJS package is loaded through a file that requires it. Node's `import` gives the same values, but it misses
 * the names that a package such as lodash makes as it runs, and it bypasses the instrumentation that watches `require`.
 */
function requiringFile(specifier: string, names: ReadonlySet<string>): BuiltFile {
  const declared = [...names].filter((name) => name !== 'default').map((name) => `0 && (exports.${name} = 0);\n`);
  const text = `${declared.join('')}module.exports = require(${JSON.stringify(specifier)});\n`;
  return { path: requiringPlaceOf(specifier), text };
}

const requiringPlaceOf = (specifier: string): string => join('dist', '_packages', `${specifier}.cjs`);

/** Where the build of a clone's library has one of its files. */
export const libraryPlaceOf = (file: string): string => placeOf(file).replace(/\.\w+$/, '.mjs');

/** `linkedPlaceOf` returns the linked file that replaces an imported file, if there is one. */
export function asModules(
  modules: readonly Module[],
  linkedPlaceOf: (importer: Module, file: string) => string | undefined,
): BuiltFile[] {
  const required = new Map<string, Set<string>>();

  function packageSpecifier(importer: string, target: PackageImport, statement: string | undefined): string {
    const { specifier, file, isRequirable } = target;
    if (specifier === undefined) return specifierFor(importer, file);
    if (!isRequirable || statement === undefined) return specifier;
    required.set(specifier, new Set([...(required.get(specifier) ?? []), ...namesInBraces(statement)]));
    return specifierFor(importer, requiringPlaceOf(specifier));
  }

  function withSpecifiers(module: Module): string {
    const { file, code, uses } = module;
    const path = compiledPlaceOf(file);
    const edits = uses.flatMap(({ at, target }): [start: number, end: number, text: string][] => {
      const { start, end } = at;
      if (target.kind === 'computed')
        return [
          [start, start, '$locate('],
          [end, end, ')'],
        ];
      if (!('file' in target)) return [];
      const statement = at.type === 'dynamic' ? undefined : code.slice(at.importStart, start);
      const placed = { module: compiledPlaceOf, file: placeOf, library: libraryPlaceOf };
      const linked = linkedPlaceOf(module, target.file);
      const specifier = linked
        ? specifierFor(path, linked)
        : target.kind === 'package'
          ? packageSpecifier(path, target, statement)
          : specifierFor(path, placed[target.kind](target.file)) + (/(?!^)[?#].*/.exec(at.specifier ?? '')?.[0] ?? '');
      // Only the range of a dynamic import has the quotes in it.
      const quotes = at.type === 'dynamic' ? 0 : 1;
      return [[start - quotes, end + quotes, JSON.stringify(specifier)]];
    });
    return edits
      .sort(([a], [b]) => b - a)
      .reduce((text, [start, end, inserted]) => text.slice(0, start) + inserted + text.slice(end), code);
  }

  const files = modules.flatMap((module) => {
    const path = compiledPlaceOf(module.file);
    // This code goes at the end of the file, so that the source map stays right.
    const locating = hasUse(module, 'computed')
      ? `import { locate as $locator } from ${JSON.stringify(specifierFor(path, runtimePlaceOf('locate')))};\nfunction $locate(name) { return $locator(name, import.meta.url); }\n`
      : '';
    const text = `${withSpecifiers(module)}${locating}//# sourceMappingURL=${encodeURIComponent(basename(path))}.map\n`;
    return [
      { path, text },
      { path: `${path}.map`, text: module.map },
    ];
  });
  return [...files, ...[...required].map(([specifier, names]) => requiringFile(specifier, names))];
}

/**
 * The `main.js` that starts a program's first module, as if Node had been given that. It prefers `require`, which loads ES
 * modules faster, but which does not support a top-level await, `import.meta.main`, or loader hooks from Node's options.
 */
export function starterOf(program: string, hasMeta: boolean): BuiltFile {
  const text = `#!/usr/bin/env node
const main = require('node:path').join(__dirname, '${basename(compiledPlaceOf(program))}');
function load(otherwise) {
  try {
    module.exports = require(main);
  } catch (error) {
    if (error?.code !== 'ERR_REQUIRE_ASYNC_MODULE') throw error;
    otherwise(main);
  }
}
if (require.main === module) {
  const { runMain } = module.constructor;
  process.argv[1] = main;
  if (${hasMeta} || process.execArgv.length > 0 || process.env.NODE_OPTIONS) runMain(main);
  // Node runs an ES module in a microtask, so promise callbacks run before process.nextTick callbacks.
  else queueMicrotask(() => load(runMain));
} else load(() => import(require('node:url').pathToFileURL(main)));
`;
  return { path: join(dirname(placeOf(program)), 'main.js'), text };
}

/** `#workers/NAME` is the same file for the source and for the build. */
export function workerEntryOf(name: string, file: string): BuiltFile {
  const path = join('dist', 'workers', `${name}.mjs`);
  const from = JSON.stringify(specifierFor(path, compiledPlaceOf(file)));
  return { path, text: `import * as all from ${from};\nexport * from ${from};\nexport default all.default;\n` };
}
