import { table } from '../../src/cli/terminal.js';

test('a table is aligned by the width that a terminal gives each character', () => {
  const rows = ['東京', 'e\u0301', 'x'.repeat(5)].map((name, n) => [name, n]);
  expect(table(['NAME', 'N'], rows)).toBe('NAME   N\n東京   0\ne\u0301      1\nxxxxx  2');
});
