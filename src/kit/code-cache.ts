// Compiling its bundle takes a service a fifth of its start. So the build does that, and keeps V8's bytecode beside it.
import { dirname, join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';

export interface BuiltFile {
  readonly path: string;
  readonly text: string;
}

const BUNDLE = 'bundle.js';
const IMPORTER = 'import.js';
const WRAPPER = ['(function (exports, require, module, __filename, __dirname) {', '\n})'];

/** Bytecode cannot `import`, so a module beside it does. The name is as long as the keyword, which keeps the source map right. */
export const IMPORT_BANNER = `const $mport = (name) => require('./${IMPORTER}')(name);`;

const LAUNCHER = `#!/usr/bin/env node
'use strict';
// Runs ${BUNDLE}, from the bytecode that the build kept if that was made from the same text by the same Node.
const { readFileSync, existsSync } = require('node:fs');
const filename = require('node:path').join(__dirname, '${BUNDLE}');
const cacheFile = \`\${filename}.\${process.version}-\${process.platform}-\${process.arch}.cache\`;
const cache = !process.sourceMapsEnabled && existsSync(cacheFile) && readFileSync(cacheFile);
const source = cache && readFileSync(filename);
if (cache && source.equals(cache.subarray(0, source.length))) {
  const script = new (require('node:vm').Script)(${JSON.stringify(WRAPPER)}.join(source.toString()), {
    filename,
    cachedData: cache.subarray(source.length),
  });
  script.runInThisContext()(exports, require, module, filename, __dirname);
} else {
  module.exports = require(filename);
}
`;

function bytecodeOf(source: string): Buffer {
  // V8 would leave each function until its first call. It takes a cache only if the flags are back as they were.
  setFlagsFromString('--no-lazy');
  const script = new Script(WRAPPER.join(source));
  setFlagsFromString('--lazy');
  return script.createCachedData();
}

/**
 * A launcher, the bundle and its bytecode, in place of a `main.js`. A program that imports a name which it computes
 * stays as it is, since only the `import` of a known name can be told from other text.
 */
export function withCodeCache(program: BuiltFile, imported: readonly string[]): [string, string | Buffer][] {
  const source = program.text
    .replace(/^#!/, '//')
    .replace(/\bimport\((\s*"([^"]+)"\s*\))/g, (call, rest, name) =>
      imported.includes(name) ? `$mport(${rest}` : call,
    );
  if (/\bimport\s*\(/.test(source)) return [];
  const bundle = join(dirname(program.path), BUNDLE);
  const cache = `${bundle}.${process.version}-${process.platform}-${process.arch}.cache`;
  return [
    [bundle, source],
    [cache, Buffer.concat([Buffer.from(source), bytecodeOf(source)])],
    [join(dirname(program.path), IMPORTER), 'module.exports = (name) => import(name);\n'],
    [program.path, LAUNCHER],
  ];
}
