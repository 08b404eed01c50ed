import { readFileSync, writeFileSync } from 'node:fs';
import { file } from './program.js';
import { tableLines } from './report.js';

const PAGE = file('../docs/benchmarks.md');
const NODES = ['Node 20', 'Node 24'];

const cellsOf = (line) =>
  line
    .split('|')
    .slice(1, -1)
    .map((cell) => cell.trim());

/** Writes one Node's column of the table that follows `<!-- suite -->`, and keeps the other Node's figures. */
export function writeFigures(suite, node, figures) {
  if (!NODES.includes(node)) throw new Error(`The page has figures only for ${NODES.join(' and ')}`);
  const page = readFileSync(PAGE, 'utf8');
  const [whole, mark, old] = new RegExp(`(<!-- ${suite} -->\\n)(?:\\n((?:\\|.*\\n)+))?`).exec(page) ?? [];
  if (whole === undefined) throw new Error(`${PAGE} has no line <!-- ${suite} -->`);
  const earlier = new Map(
    (old ?? '')
      .split('\n')
      .map(cellsOf)
      .map(([what, ...cells]) => [what, cells]),
  );
  const rows = figures.map(({ what, shown, goal }) => [
    what,
    ...NODES.map((each, column) => (each === node ? shown : (earlier.get(what)?.[column] ?? ''))),
    goal,
  ]);
  const lines = tableLines(['Measure', ...NODES, 'Target'], rows);
  writeFileSync(
    PAGE,
    page.replace(whole, () => `${mark}\n${lines.join('\n')}\n`),
  );
}
