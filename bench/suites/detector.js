import { node } from '../support/program.js';
import { number, table, times } from '../support/report.js';
import { LOADS, measureLoad } from '../support/throughput.js';

export async function run() {
  const rows = [];
  for (const title of ['JSON reply', 'Checked POST']) {
    const detecting = (DETECT_BLOCKING) => ({ command: node('programs/sluice.js'), env: { DETECT_BLOCKING } });
    const { off, on } = await measureLoad({ off: detecting('off'), on: detecting('throw') }, LOADS[title]);
    rows.push([
      title,
      number(off.perCpuSecond),
      number(on.perCpuSecond),
      times(on.perCpuSecond / off.perCpuSecond),
      number(on.memory - off.memory, 1),
    ]);
  }
  table(
    'Requests a CPU second with the blocking-call detector',
    ['Load', 'Off', 'On', 'On does', 'More resident MB'],
    rows,
  );
}
