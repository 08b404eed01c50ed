import type { SourceMap, SourceMapping } from 'node:module';
import { BoundedCache } from '../support/index.ts';

// This function is captured at load, so that a blocking-call detector that is installed later does not wrap it.
const { readFileSync } = process.getBuiltinModule('node:fs');

/** Matches the file, line and column of a stack frame in a file that `sluice-kit build` may have written. */
const BUILT_FRAME =
  /(?<=^ +at (?:async )?|\()((?:file:\/\/)?(?:\/|\w:\\)[^\n]*?dist[/\\][^\n]+\.m?js):(\d+):(\d+)(?=\)?$)/gm;

/** The source maps, keyed by the built file. A file with no map is cached too, as `undefined`. */
const maps = new BoundedCache<{ readonly map: SourceMap; readonly url: URL } | undefined>(200);

function readMap(file: string): ReturnType<typeof maps.get> {
  const { pathToFileURL } = process.getBuiltinModule('node:url');
  const name = `${file}.map`;
  try {
    const url = name.startsWith('file:') ? new URL(name) : pathToFileURL(name);
    return { map: new (process.getBuiltinModule('node:module').SourceMap)(JSON.parse(readFileSync(url, 'utf8'))), url };
  } catch {
    return undefined;
  }
}

function originOf(frame: string, file: string, line: string, column: string): string {
  if (!maps.has(file)) maps.set(file, readMap(file));
  const { map, url } = maps.get(file) ?? {};
  const entry: Partial<SourceMapping> = map?.findEntry(Number(line) - 1, Number(column) - 1) ?? {};
  const { originalSource, originalLine = 0, originalColumn = 0 } = entry;
  if (originalSource === undefined) return frame;
  const source = new URL(originalSource, url);
  const path = source.protocol === 'file:' ? process.getBuiltinModule('node:url').fileURLToPath(source) : source.href;
  return `${path}:${originalLine + 1}:${originalColumn + 1}`;
}

/** A stack with the source's files and lines in place of the build's. A source map is read when it is first needed. */
export function sourceStack({ stack, message }: Error): string | undefined {
  if (typeof stack !== 'string') return stack;
  // A message may be a client's text, which must not choose the files that are read.
  const start = typeof message === 'string' && stack.includes(message) ? stack.indexOf(message) + message.length : 0;
  return stack.slice(0, start) + stack.slice(start).replace(BUILT_FRAME, originOf);
}
