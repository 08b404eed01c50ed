import { node } from '../support/program.js';
import { number, table, target, times } from '../support/report.js';
import { LOADS, measureLoad } from '../support/throughput.js';

const MODES = ['off', 'watch', 'throw'];

export async function run() {
  const loads = {
    'JSON reply': LOADS['JSON reply'],
    'Checked POST': LOADS['Checked POST'],
    'An async handler behind three filters': { ...LOADS['JSON reply'], path: '/filtered' },
  };
  const detecting = (mode) => [mode, { command: node('programs/sluice.js'), env: { DETECT_BLOCKING: mode } }];
  for (const [title, load] of Object.entries(loads)) {
    const results = await measureLoad(Object.fromEntries(MODES.map(detecting)), load);
    const share = (mode) => results[mode].perCpuSecond / results.off.perCpuSecond;
    table(
      `${title}, with the blocking-call detector`,
      ['Mode', 'Requests a CPU second', 'Of off', 'Resident MB'],
      MODES.map((mode) => [mode, number(results[mode].perCpuSecond), times(share(mode)), number(results[mode].memory)]),
    );
    target(`${title} with watch`, share('watch'), 'at least', 0.97);
  }
}
