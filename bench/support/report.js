export function number(value, digits = 0) {
  return value.toLocaleString('en-US', { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

export const times = (ratio) => `${number(ratio, 2)}x`;

export const spread = ({ median, low, high }) => `${times(median)} (${number(low, 2)}–${number(high, 2)})`;

/** Prints a Markdown table, so that it can go into the docs as it is. */
export function table(title, header, rows) {
  const widths = header.map((_, column) => Math.max(...[header, ...rows].map((row) => String(row[column]).length)));
  const line = (cells) => `| ${cells.map((cell, column) => String(cell).padEnd(widths[column])).join(' | ')} |`;
  console.log(
    ['', title, '', line(header), line(widths.map((width) => '-'.repeat(width))), ...rows.map(line), ''].join('\n'),
  );
}

export function target(what, value, bound, limit, unit = 'x') {
  const met = bound === 'at least' ? value >= limit : value <= limit;
  console.log(`${met ? 'met   ' : 'MISSED'} ${what}: ${number(value, 2)}${unit} (${bound} ${limit}${unit})`);
}
