import { number } from './report.js';

const [LABELS, BARS, ROW] = [120, 420, 22];

/** An SVG of horizontal bars on one scale. `groups` is `{ title: { name: value } }`. */
export function barChart(title, groups, highlighted) {
  const most = Math.max(...Object.values(groups).flatMap(Object.values));
  const text = (x, y, content, more = '') => `<text x="${x}" y="${y}"${more}>${content}</text>`;
  const parts = [text(12, 26, title, ' font-size="15" font-weight="bold"')];
  let y = 36;
  for (const [group, values] of Object.entries(groups)) {
    y += ROW + 8;
    parts.push(text(12, y, group, ' font-weight="bold"'));
    for (const [name, value] of Object.entries(values).sort((a, b) => b[1] - a[1])) {
      y += ROW;
      const width = Math.round((value / most) * BARS);
      parts.push(text(LABELS - 8, y, name, ' text-anchor="end"'), text(LABELS + width + 6, y, number(value)));
      parts.push(
        `<rect x="${LABELS}" y="${y - 13}" width="${width}" height="17" fill="${name === highlighted ? '#0b6e7f' : '#b8c4c8'}" />`,
      );
    }
  }
  const size = `width="${LABELS + BARS + 70}" height="${y + 18}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="13" fill="#15262b">\n<title>${title}</title>\n<rect ${size} fill="#fff" />\n${parts.join('\n')}\n</svg>\n`;
}
