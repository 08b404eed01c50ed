import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { alternate, rounds } from '../support/measure.js';
import { file } from '../support/program.js';
import { number, table, target } from '../support/report.js';

const FOLDER = file('../.scratch/types');
const COUNTS = [0, 100, 200, 400];

/** An application whose endpoints each have their own schemas, a handler, and a call through one client. */
function application(count) {
  const each = (write) => Array.from({ length: count }, (_, index) => write(index)).join('\n');
  return `import { GET, PUT, route, ServerResponse } from 'sluice';
import { WebClient } from 'sluice/client';
import { clientFor, endpoint } from 'sluice/contract';
import * as v from 'valibot';
${each(
  (n) => `const Item${n} = v.object({ name${n}: v.string(), size: v.optional(v.number()) });
const put${n} = endpoint(PUT('/items${n}/{id}'), { path: v.object({ id: v.number() }), body: Item${n}, responses: { 200: Item${n}, 404: null } });`,
)}
export const routes = route(GET('/'), () => ServerResponse.ok().build())
${each((n) => `.andRoute(put${n}, (_, { path, body }) => (path.id > 0 ? ServerResponse.ok().bodyValue(body) : ServerResponse.notFound().build()))`)};
export const client = clientFor({ ${each((n) => `put${n},`)} }, WebClient.create());
${each((n) => `client.put${n}({ path: { id: 1 }, body: { name${n}: 'a' } }).map((item) => item.name${n});`)}`;
}

function check(count) {
  writeFileSync(`${FOLDER}/app.ts`, application(count));
  const begin = performance.now();
  const output = execFileSync(
    process.execPath,
    [file('../node_modules/typescript/bin/tsc'), '-p', FOLDER, '--extendedDiagnostics', '--singleThreaded'],
    { encoding: 'utf8' },
  );
  return { ms: performance.now() - begin, instantiations: Number(/Instantiations:\s+(\d+)/.exec(output)[1]) };
}

export async function run() {
  mkdirSync(FOLDER, { recursive: true });
  const compilerOptions = { strict: true, module: 'nodenext', types: ['node'], noEmit: true, skipLibCheck: true };
  writeFileSync(`${FOLDER}/tsconfig.json`, JSON.stringify({ compilerOptions }));
  const results = await alternate(COUNTS, rounds(5), check);
  rmSync(FOLDER, { recursive: true });
  table(
    'Type-checking endpoints with their handlers and client',
    ['Endpoints', 'ms', 'Type instantiations'],
    COUNTS.map((count) => [count, number(results[count].ms), number(results[count].instantiations)]),
  );
  const each = (count) => (results[count].instantiations - results[0].instantiations) / count;
  target('Work for each of 400 endpoints against each of 100', each(400) / each(100), 'at most', 1.1);
}
