import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { WebClient } from '../../dist/lib/client/public.mjs';
import { Flux } from '../../dist/lib/index.mjs';
import { node, start } from '../support/program.js';
import { number, table, target } from '../support/report.js';

const ROWS = 1_000_000;

export async function run() {
  const DATA_DIR = mkdtempSync(`${tmpdir()}/sluice-bench-`);
  const server = await start(node('../dist/examples/users/main.js'), { env: { DATA_DIR } });
  const client = WebClient.create(server.url);
  const users = Flux.range(0, ROWS)
    .map((index) => `{"name":"User ${index}","age":${index % 100}}\n`)
    .buffer(1000)
    .map((lines) => lines.join(''));
  await client.post().uri('/users/import').contentType('application/x-ndjson').rawBody(users).retrieve().bodyToMono();

  const samples = await client
    .get()
    .uri('/users')
    .accept('application/x-ndjson')
    .retrieve()
    .bodyToFlux()
    .filter(({ id }) => id % 100_000 === 0)
    .map(() => server.memory())
    .collectList();
  assert.equal(samples.length, 10);
  await server.stop();
  rmSync(DATA_DIR, { recursive: true });
  table(
    'The users example streaming its embedded database',
    ['Rows sent', 'Resident MB'],
    [0, 4, 9].map((index) => [number((index + 1) * 100_000), number(samples[index], 1)]),
  );
  target('More memory by the millionth row', Math.max(...samples) - samples[0], 'at most', 50, ' MB');
}
