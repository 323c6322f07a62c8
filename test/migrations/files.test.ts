import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hasChecksum, migrationOf, readMigrations } from '../../src/migrations/files.js';
import { readStatements } from '../../src/migrations/statements.js';
import { tracksOf } from '../../src/tenants/transfer/build.js';
import { tempFolder } from '../support/cli.js';

function folderOf(...names) {
  const folder = tempFolder();
  for (const name of names) {
    mkdirSync(join(folder, name));
    writeFileSync(join(folder, name, 'migration.sql'), '');
  }
  return folder;
}

test("reads migrations in Prisma's order", () => {
  const names = ['2024_add', '2024_Users', '20240_later'];
  expect(readMigrations(folderOf(...names)).map(({ name }) => name)).toEqual(names);
});

test('names a folder without a migration, and a lock file of another provider', () => {
  const folder = folderOf('1_init');
  mkdirSync(join(folder, '2_empty'));
  expect(() => readMigrations(folder)).toThrow(`${join(folder, '2_empty')} has no migration.sql`);
  writeFileSync(join(folder, 'migration_lock.toml'), '# Keep\nprovider = "mysql"\n');
  expect(() => readMigrations(folder)).toThrow('these migrations are for "mysql"');
});

test('takes neither line endings nor an unpadded checksum for an edit', () => {
  const [unix, windows, edited] = ['a\nb\n', 'a\r\nb\r\n', 'a\nb'].map((s) => migrationOf('m', s));
  expect(hasChecksum(unix, windows.checksum)).toBe(true);
  expect(hasChecksum(windows, unix.checksum)).toBe(true);
  expect(hasChecksum(edited, unix.checksum)).toBe(false);
  const unpadded = '2cf24dba5fb0a3e26e83b2ac5b9e29e1b161e5c1fa7425e7343362938b9824';
  expect(hasChecksum(migrationOf('m', 'hello'), unpadded)).toBe(true);

  const tracks = [{ schema: 'public', migrations: [windows] }];
  const archived = { migrations: [{ schema: 'public', name: 'm', checksum: unix.checksum }] };
  expect(tracksOf({ service: 'blog', tracks }, archived)).toEqual(tracks);
});

test('cuts text that is not ASCII in the right places', async () => {
  const text = `\uFEFF-- 北京;\r\nSELECT '😀;';\n\n/* é */ SELECT $$;\n$$;;SELECT 'ü'`;
  expect(await readStatements(migrationOf('m', text))).toMatchObject([
    { sql: `SELECT '😀;'`, line: 2 },
    { sql: 'SELECT $$;\n$$', line: 4 },
    { sql: `SELECT 'ü'`, line: 5 },
  ]);
});

test.each([
  [`SELECT '😀😀😀😀😀😀';\nSELEC\n1`, 'syntax error at or near "SELEC" (a/migration.sql, line 2)'],
  [`\nSELECT 'a\nb`, `unterminated quoted string at or near "'a… (a/migration.sql, line 2)`],
  [Buffer.from('SELECT 1', 'utf16le'), 'a/migration.sql has NUL characters'],
])('names the file and line of what cannot be parsed: %#', async (text, message) => {
  const migration = { ...migrationOf('a', text), file: 'a/migration.sql' };
  await expect(readStatements(migration)).rejects.toThrow(message);
});
