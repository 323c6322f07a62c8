import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Command } from 'commander';
import { quoted } from '../errors.js';
import { readMigrations, type Migration } from '../migrations/files.js';
import { projectSchemas, type ProjectSchema } from './prisma-schemas.js';
import { prisma } from './prisma.js';
import { report, type Reporting } from './terminal.js';

const LOSES_DATA = /\bDROP (?:TABLE|COLUMN) "[^"]+"/g;

export function addMigrateNewCommand(program: Command): void {
  const migrate = program.commands.find((command) => command.name() === 'migrate') as Command;
  migrate
    .command('new <name>')
    .description('write the migration that brings the tables in line with the Prisma schema')
    .option('--service <name>', 'the folder under prisma/, if there are several')
    .action(async (name: string, { service }: { service?: string }) => {
      const { file, drops } = await writeMigration(name, await chooseSchema(service));
      const lines = file
        ? [`Wrote ${file}`, ...drops.map((drop) => `  It loses data: ${drop}`)]
        : ['The migrations match the schema. Nothing was written.'];
      report(migrate.opts<Reporting>(), { file, drops }, lines.join('\n'));
    });
}

async function chooseSchema(wanted: string | undefined): Promise<ProjectSchema> {
  const schemas = await projectSchemas();
  const chosen = schemas.find(({ name }) => (wanted ? name === wanted : schemas.length === 1));
  if (chosen) return chosen;
  const names = schemas.map(({ name }) => name).join(', ');
  throw new Error(`Choose a schema with --service. There are: ${names}.`);
}

async function writeMigration(
  name: string,
  schema: ProjectSchema,
): Promise<{ file: string | null; drops: string[] }> {
  if (!/^\w[\w-]{0,99}$/.test(name)) {
    throw new Error(`The name ${quoted(name)} must be up to 100 letters, digits, "_" and "-".`);
  }
  const { migrations } = schema;
  const earlier = existsSync(migrations) ? readMigrations(migrations) : [];
  const folder = join(migrations, `${nextNumber(earlier)}_${name}`);
  const { withShadowDatabase } = await import('./shadow-database.js');
  const sql = await withShadowDatabase(earlier, (url) => difference(url, schema));
  if (!/^(?!--)\S/m.test(sql)) return { file: null, drops: [] };

  const file = join(folder, 'migration.sql');
  mkdirSync(folder, { recursive: true });
  writeFileSync(file, `${sql.trim()}\n`, { flag: 'wx' });
  if (earlier.length === 0) {
    writeFileSync(join(migrations, 'migration_lock.toml'), 'provider = "postgresql"\n');
  }
  return { file, drops: sql.match(LOSES_DATA) ?? [] };
}

/** The time, as Prisma writes it, unless that would sort before a migration that exists. */
function nextNumber(earlier: readonly Migration[]): string {
  const now = new Date().toISOString().replace(/\D/g, '').slice(0, 14);
  const last = earlier.at(-1)?.name ?? '';
  if (now > last) return now;
  const [digits] = /^\d+(?=_)/.exec(last) ?? [];
  const next = digits && String(BigInt(digits) + 1n).padStart(digits.length, '0');
  if (next && next > last) return next;
  throw new Error(`A migration that starts with ${now} would run before ${quoted(last)}.`);
}

async function difference(url: string, { path, external }: ProjectSchema): Promise<string> {
  // Prisma takes a URL from a config file alone. The password stays out of that file.
  const folder = mkdtempSync(join(tmpdir(), 'rowhouse-'));
  const config = join(folder, 'prisma.config.mjs');
  try {
    const settings = 'schema: process.env.SCHEMA, datasource: { url: process.env.SHADOW_URL }';
    writeFileSync(config, `export default { ...${JSON.stringify(external)}, ${settings} };\n`);
    const sides = ['--from-config-datasource', '--to-schema', resolve(path)];
    return await prisma(['migrate', 'diff', '--script', '--config', config, ...sides], {
      SCHEMA: resolve(path),
      SHADOW_URL: url,
    });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
