import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { packagePath } from '../src/paths.js';
import { tempFolder } from './support/cli.js';

test('the check of the import layers names each import that breaks them', () => {
  const source = tempFolder();
  const imports = {
    'database/a.ts': ['../http/b.js'],
    'loaders/c.ts': ['graphql'],
    'loaders/f.ts': ['../prisma/g.js'],
    'operation/h.ts': ['graphql'],
    'http/b.ts': ['./d.js'],
    'http/d.ts': ['./b.js'],
    'services/admin/console/i.tsx': ['../../../errors.js'],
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
      expect.stringMatching(/^Cycle: http\/[bd]\.ts → /),
      'database/a.ts must not import http/b.ts',
      'loaders/c.ts must not know graphql',
      'loaders/f.ts must not import prisma/g.ts',
      'operation/h.ts must not know graphql',
      'services/admin/console/i.tsx must not import errors.ts',
      'services/blog/e.ts must not import errors.ts',
    ],
  ]);
});
