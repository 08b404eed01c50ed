export function number(value, digits = 0) {
  return value.toLocaleString('en-US', { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

export const times = (ratio) => `${number(ratio, 2)}x`;

export const spread = ({ median, low, high }) => `${times(median)} (${number(low, 2)}–${number(high, 2)})`;

export function tableLines(header, rows) {
  const widths = header.map((_, column) => Math.max(...[header, ...rows].map((row) => String(row[column]).length)));
  const line = (cells) => `| ${cells.map((cell, column) => String(cell).padEnd(widths[column])).join(' | ')} |`;
  return [line(header), line(widths.map((width) => '-'.repeat(width))), ...rows.map(line)];
}

/** Prints the details of a measurement. */
export function table(title, header, rows) {
  console.log(['', title, '', ...tableLines(header, rows), ''].join('\n'));
}

const figures = [];

/** The figures for the docs that have been reported since the last call. */
export const takeFigures = () => figures.splice(0);

const withUnit = (value, unit) => `${number(value, unit === 'x' ? 2 : Number.isInteger(value) ? 0 : 1)}${unit}`;

/** Reports a figure that has no target. */
export function figure(what, value, unit = 'x') {
  figures.push({ what, shown: withUnit(value, unit), goal: '' });
  console.log(`       ${what}: ${withUnit(value, unit)}`);
}

export function target(what, value, bound, limit, unit = 'x') {
  const met = bound === 'at least' ? value >= limit : value <= limit;
  const shown = withUnit(value, unit);
  figures.push({
    what,
    shown: met ? shown : `**${shown}**`,
    goal: `${bound === 'at least' ? '≥' : '≤'}${limit}${unit}`,
  });
  console.log(`${met ? 'met   ' : 'MISSED'} ${what}: ${shown} (${bound} ${limit}${unit})`);
}
