// Compiling the bundle takes a fifth of a service's start. So the build compiles it, and stores V8's bytecode beside it.
import { dirname, join, resolve } from 'node:path';
import type { BuiltFile } from './build/esbuild.ts';
import { bytecodeOf } from './bytecode.ts';

const BUNDLE = 'bundle.js';
const IMPORTER = 'import.js';
const WRAPPER = ['(function (exports, require, module, __filename, __dirname) {', '\n})'];

/** Bytecode cannot `import`, so a module beside it does. The name is as long as the keyword, which keeps the source map right. */
export const IMPORT_BANNER = `const $mport = (name) => require('./${IMPORTER}')(name);`;

const LAUNCHER = `#!/usr/bin/env node
'use strict';
// Runs ${BUNDLE}, from the bytecode that the build kept if that is whole, and was made from the same text by the same Node.
const { closeSync, existsSync, fstatSync, openSync, readFileSync, readSync } = require('node:fs');
const filename = require('node:path').join(__dirname, '${BUNDLE}');
const cacheFile = \`\${filename}.\${process.version}-\${process.platform}-\${process.arch}.cache\`;

// New memory costs more than reading does, so the copies are compared a piece at a time.
function readCache(file, source) {
  const piece = Buffer.allocUnsafeSlow(65536);
  const [head, length, builtAs] = /^(\\d+) (.+)\\n/.exec(piece.toString('utf8', 0, readSync(file, piece, 0, 8192, 0))) ?? [''];
  const holds = (bytes, start) => {
    for (let at = 0, count; at < bytes.length; at += count) {
      count = readSync(file, piece, 0, Math.min(piece.length, bytes.length - at), start + at);
      if (count === 0 || bytes.compare(piece, 0, count, at, at + count) !== 0) return false;
    }
    return true;
  };
  const start = Buffer.byteLength(head) + source.length;
  const twinLength = fstatSync(file).size - start - length;
  if (!(twinLength > 0) || !holds(source, start - source.length)) return {};
  const cachedData = Buffer.allocUnsafeSlow(twinLength);
  readSync(file, cachedData, 0, cachedData.length, start);
  // V8 checks the length of bytecode and not its content, and crashes if that is damaged.
  return holds(cachedData, start + Number(length)) ? { cachedData, builtAs } : {};
}

function fromBytecode() {
  if (process.sourceMapsEnabled || !existsSync(cacheFile)) return undefined;
  const [file, source] = [openSync(cacheFile, 'r'), readFileSync(filename)];
  const { cachedData, builtAs } = readCache(file, source);
  closeSync(file);
  if (cachedData === undefined) return undefined;
  const script = new (require('node:vm').Script)(${JSON.stringify(WRAPPER[0])} + source.toString() + ${JSON.stringify(WRAPPER[1])}, { filename, cachedData });
  // Bytecode remembers the path at which it was built.
  const format = Error.prepareStackTrace;
  if (builtAs !== filename && format) {
    Error.prepareStackTrace = (error, frames) => {
      const stack = format(error, frames);
      return typeof stack === 'string' ? stack.split(\`(\${builtAs}:\`).join(\`(\${filename}:\`).split(\` \${builtAs}:\`).join(\` \${filename}:\`) : stack;
    };
  }
  return script.runInThisContext();
}

const run = fromBytecode() ?? (() => { module.exports = require(filename); });
// An ES module runs in a microtask, so its promises go on before its ticks.
if (require.main === module) queueMicrotask(() => run(exports, require, module, filename, __dirname));
else run(exports, require, module, filename, __dirname);
`;

/** The cache file: a line with the length and path, the source, and the bytecode twice. Comparing copies is faster than a checksum. */
function cacheOf(source: string, bundle: string, map: string | undefined): Buffer {
  const bytecode = bytecodeOf(WRAPPER.join(source), resolve(bundle), map);
  return Buffer.concat([Buffer.from(`${bytecode.length} ${resolve(bundle)}\n${source}`), bytecode, bytecode]);
}

/**
 * A launcher, the bundle and its bytecode, in place of a `main.js`. A program that imports a name which it computes
 * stays as it is, since only the `import` of a known name can be told from other text.
 */
export function withCodeCache(
  program: BuiltFile,
  imported: readonly string[],
  map?: BuiltFile,
): [string, string | Buffer][] {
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
    [cache, cacheOf(source, bundle, map?.text)],
    [join(dirname(program.path), IMPORTER), 'module.exports = (name) => import(name);\n'],
    [program.path, LAUNCHER],
  ];
}
