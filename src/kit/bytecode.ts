// V8's bytecode for a bundle. Reading it costs time at each start, so it omits the code that a start never runs.
import { SourceMap, type SourceMapping } from 'node:module';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';

/** The parts of Sluice that run only once there is work to do. V8 compiles each of their functions at its first call. */
const UNUSED_AT_START = new RegExp(
  `/node_modules/cookie/|/lib/(${[
    'client/',
    'contract/(media-types|security-|open-api/(describe-operation|json-schema|operations|security-))',
    'contract/server/(authentication|elements|look-up|parameters|responses|socket)',
    'http/(bodies/|codecs/(?!registry)|fields/(conversion|field-tree)|headers/(cookies|header-text)|http-error|invalid-value)',
    'passwords/(ceilings|counters|formats/|passwords)',
    'prometheus/',
    'reactive/(?!core/(context|options|scope))',
    'routing/(matching/(segment|targets)|request-builder|web-response|when-settled)',
    'routing/(pipeline/(timeout|next|wait)|request-body|sending/(first-element|prepare-stream))',
    'schema/(?!shape|valibot-shape)',
    'server/(node/|web-socket-connection|download|handshake|shutdown|tls|unix-socket|upload|wiretap)',
    'server/uws/(body-reader|output|spill-buffer|upgrade)',
    'telemetry/(process-metrics|protection-metrics)',
    'workers/(cores|revive|task-queue|threads)',
  ].join('|')})`,
);

/** The ranges of lines that a start may need. Each range includes its first line and excludes its end. */
function linesOfStart(text: string, mapText: string): [number, number][] {
  const map = new SourceMap(JSON.parse(mapText));
  const isUnused = (line: number, column: number): boolean =>
    UNUSED_AT_START.test((map.findEntry(line, column) as SourceMapping).originalSource ?? '');
  const runs: [number, number][] = [];
  for (const [line, { length }] of text.split('\n').entries()) {
    if (isUnused(line, 0) && isUnused(line, length)) continue;
    const last = runs.at(-1);
    if (last?.[1] === line) last[1]++;
    else runs.push([line, line + 1]);
  }
  return runs;
}

/** Asks the debugger for the possible breakpoints in each range, which makes V8 compile those functions without running them. */
function compileLines(text: string, filename: string, runs: readonly [number, number][]): Script {
  const session = new (process.getBuiltinModule('node:inspector').Session)();
  session.connect();
  try {
    let scriptId = '';
    session.post('Debugger.enable');
    const script = new Script(text, { filename });
    session.once('Debugger.scriptParsed', ({ params }) => {
      scriptId = params.scriptId;
    });
    // V8 announces a script only when it runs. This script is only a function expression, which is not called.
    script.runInThisContext();
    const place = (lineNumber: number): { scriptId: string; lineNumber: number } => ({ scriptId, lineNumber });
    for (const [first, end] of runs)
      session.post('Debugger.getPossibleBreakpoints', { start: place(first), end: place(end) });
    return script;
  } finally {
    session.disconnect();
  }
}

function compileAll(text: string, filename: string): Script {
  // V8 takes a cache only if the flags are back as they were.
  setFlagsFromString('--no-lazy');
  const script = new Script(text, { filename });
  setFlagsFromString('--lazy');
  return script;
}

/** `text` is one function expression. `map` is its source map, and only its lines have to be exact. */
export function bytecodeOf(text: string, filename: string, map?: string): Buffer {
  const script =
    map !== undefined && process.features.inspector
      ? compileLines(text, filename, linesOfStart(text, map))
      : compileAll(text, filename);
  return script.createCachedData();
}
