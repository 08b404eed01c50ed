import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { ratio, rounds, together } from '../support/measure.js';
import { node, start } from '../support/program.js';
import { number, spread, table, target } from '../support/report.js';
import { reportPeaks } from '../support/transfer.js';

async function callRate(name, url) {
  const { stdout } = await promisify(execFile)('taskset', ['-c', '1', ...node('programs/caller.js'), name, url]);
  return { rate: Number(stdout) };
}

async function calls() {
  const server = await start(node('programs/uws.js'), { core: 0 });
  for (const [peer, least] of Object.entries({ 'bare undici': 0.85, fetch: 1 })) {
    const results = await together(['WebClient', peer], rounds(5), (name) => callRate(name, server.url));
    const lead = ratio(results.WebClient, results[peer], 'rate');
    table(
      'Small JSON calls, 32 at a time',
      ['Client', 'Calls a CPU second', 'WebClient does'],
      Object.entries(results).map(([name, { rate }]) => [name, number(rate), name === peer ? spread(lead) : '']),
    );
    target(`WebClient against ${peer}`, lead.median, 'at least', least);
  }
  await server.stop();
}

export async function run() {
  await calls();
  const upstream = await start(node('programs/streams.js', '--expose-gc'));
  await reportPeaks("The gateway's peak resident MB", () =>
    start(node('../dist/examples/gateway/main.js'), { env: { STABLE_URL: upstream.url } }),
  );
  await upstream.stop();
}
