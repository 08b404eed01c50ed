import { alternate, rounds } from '../support/measure.js';
import { node } from '../support/program.js';
import { number, table, times } from '../support/report.js';
import { LOADS, measureLoad } from '../support/throughput.js';

export async function run() {
  const rows = [];
  for (const title of ['JSON reply', 'Checked POST']) {
    const measure = (DETECT_BLOCKING) =>
      measureLoad(node('programs/sluice.js'), { ...LOADS[title], env: { DETECT_BLOCKING } });
    const { off, throw: on } = await alternate(['off', 'throw'], rounds(3), measure);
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
