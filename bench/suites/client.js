import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { alternate, rounds } from '../support/measure.js';
import { node, start } from '../support/program.js';
import { number, table, target, times } from '../support/report.js';
import { reportPeaks } from '../support/transfer.js';

async function calls() {
  const server = await start(node('programs/uws.js'), { core: 0 });
  const results = await alternate(['WebClient', 'bare undici', 'fetch'], rounds(7), async (name) => {
    const { stdout } = await promisify(execFile)('taskset', [
      '-c',
      '1',
      ...node('programs/caller.js'),
      name,
      server.url,
    ]);
    return { rate: Number(stdout) };
  });
  await server.stop();
  const lead = (name) => results.WebClient.rate / results[name].rate;
  table(
    'Small JSON calls, 32 at a time',
    ['Client', 'Calls a CPU second', 'WebClient does'],
    Object.entries(results).map(([name, { rate }]) => [name, number(rate), times(lead(name))]),
  );
  target('WebClient against bare undici', lead('bare undici'), 'at least', 0.85);
  target('WebClient against fetch', lead('fetch'), 'at least', 1);
}

export async function run() {
  await calls();
  const upstream = await start(node('programs/streams.js', '--expose-gc'));
  await reportPeaks("The gateway's peak resident MB", () =>
    start(node('../dist/examples/gateway/main.js'), { env: { STABLE_URL: upstream.url } }),
  );
  await upstream.stop();
}
