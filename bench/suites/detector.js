import { ratio, together } from '../support/measure.js';
import { node } from '../support/program.js';
import { number, spread, table, target } from '../support/report.js';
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
    const results = await measureLoad(Object.fromEntries(MODES.map(detecting)), load, together);
    const share = (mode) => ratio(results[mode], results.off, 'perCpuSecond');
    table(
      `${title}, with the blocking-call detector`,
      ['Mode', 'Requests a CPU second', 'Of off', 'Resident MB'],
      MODES.map((mode) => [
        mode,
        number(results[mode].perCpuSecond),
        spread(share(mode)),
        number(results[mode].memory),
      ]),
    );
    target(title, share('watch').median, 'at least', 0.97);
  }
}
