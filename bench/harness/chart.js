import { figure } from './report.js';

// Middle tones on no background: each has a contrast of about 4:1 on both white and near-black.
const TEXT = '#737b85';
const OWN = '#2f7de1';
const [WIDTH, LABELS, BARS, ROW] = [720, 110, 540, 22];

/** Takes `{ title, bars: [{ label, value, own }] }` for each group. Each has a scale of its own. */
export function barChart(title, groups) {
  const shapes = [];
  let y = 0;
  const text = (x, content, style = '') => `<text x="${x}" y="${y}"${style}>${content}</text>`;
  for (const group of groups) {
    y += ROW;
    shapes.push(text(0, group.title, ' font-weight="600" font-size="14"'));
    const most = Math.max(...group.bars.map(({ value }) => value));
    for (const { label, value, own } of group.bars) {
      y += ROW;
      const width = Math.round((BARS * value) / most);
      const fill = own ? `fill="${OWN}"` : 'opacity="0.55"';
      const style = own ? ` fill="${OWN}" font-weight="600"` : '';
      shapes.push(
        text(LABELS - 10, label, ` text-anchor="end"${style}`),
        `<rect x="${LABELS}" y="${y - 13}" width="${width}" height="16" rx="2" ${fill}/>`,
        text(LABELS + width + 8, figure(value), style),
      );
    }
    y += ROW / 2;
  }
  y += ROW / 2;
  shapes.push(text(LABELS, title, ' font-size="12"'));
  const height = y + ROW / 2;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" role="img" width="${WIDTH}" height="${height}" ` +
      `viewBox="0 0 ${WIDTH} ${height}" font-family="system-ui, sans-serif" font-size="13" fill="${TEXT}">`,
    ...[`<title>${title}</title>`, ...shapes].map((shape) => `  ${shape}`),
    '</svg>\n',
  ].join('\n');
}
