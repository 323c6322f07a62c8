import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { packagePath } from '../src/paths.js';
import { tempFolder } from './support/cli.js';

test('the check of the import layers names each import that breaks them', () => {
  const source = tempFolder();
  const imports = {
    'database/a.ts': ['../server/b.js'],
    'loaders/c.ts': ['graphql'],
    'server/b.ts': ['./d.js'],
    'server/d.ts': ['./b.js'],
    'services/blog/e.ts': ['../../index.js', '../../errors.js'],
  };
  for (const [file, names] of Object.entries(imports)) {
    mkdirSync(dirname(join(source, file)), { recursive: true });
    writeFileSync(join(source, file), names.map((name) => `import '${name}';`).join('\n'));
  }
  const { status, stderr } = spawnSync(
    process.execPath,
    [packagePath('scripts/check-layers.js'), source],
    { encoding: 'utf8' },
  );
  expect([status, stderr.trim().split('\n').sort()]).toEqual([
    1,
    [
      expect.stringMatching(/^Cycle: server\/[bd]\.ts → /),
      'database/a.ts must not import server/b.ts',
      'loaders/c.ts must not know graphql',
      'services/blog/e.ts must not import errors.ts',
    ],
  ]);
});
