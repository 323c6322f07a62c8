import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { rowhouse } from '../support/cli.js';
import { NO_ENGINE, projectWith } from '../support/project.js';

const schemaWith = (fields) =>
  `datasource db {\n provider = "postgresql"\n}\nmodel Note {\n id Int @id\n ${fields}\n}\n`;

test('migrate new writes each change once, on the embedded server, and warns of lost data', async () => {
  const cwd = projectWith({ 'prisma/notes/schema.prisma': schemaWith('text String') });
  const migrate = (name) => rowhouse(['migrate', 'new', name, '--json'], { cwd });
  const first = await migrate('init');
  if (NO_ENGINE.test(first.stderr)) {
    console.warn("Not checked: Prisma's schema engine cannot be downloaded here.");
    return;
  }
  expect(first).toMatchObject({ status: 0, stderr: '' });
  expect(JSON.parse((await migrate('again')).stdout)).toEqual({ file: null, drops: [] });

  writeFileSync(join(cwd, 'prisma/notes/schema.prisma'), schemaWith('body String?'));
  const { file, drops } = JSON.parse((await migrate('body')).stdout);
  expect(drops).toEqual(['DROP COLUMN "text"']);
  expect(readFileSync(join(cwd, file), 'utf8')).toMatch(/ADD COLUMN\s+"body" TEXT/);
  expect(readdirSync(join(cwd, 'prisma/notes/migrations')).join()).toMatch(
    /^\d{14}_init,\d{14}_body,migration_lock.toml$/,
  );
}, 120_000);
