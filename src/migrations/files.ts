import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, messageOf, quoted } from '../errors.js';

export interface Migration {
  name: string;
  /** The file's text, with its byte order mark if it has one. */
  sql: string;
  /** SHA-256 of the file, as Prisma records it. */
  checksum: string;
  /** Its path, unless Rowhouse has made the text. */
  file?: string;
  /** Runs again whenever its SQL differs from what was last applied. */
  repeatable?: boolean;
}

/** Migrations, and the PostgreSQL schema whose `_prisma_migrations` table records them. */
export interface Track {
  schema: string;
  migrations: readonly Migration[];
  guard?: Guard;
}

/**
 * SQL around a run that changes another track, for what must hold while a database is between two
 * releases. Each commits on its own, outside the ledger. A run that stops halfway leaves it up.
 */
export interface Guard {
  raise: string;
  lower: string;
  /** Gives a row if so. */
  isUp: string;
}

export function migrationOf(name: string, source: string | Buffer): Migration {
  return { name, sql: source.toString(), checksum: sha256(source) };
}

/** Reads `<folder>/<name>/migration.sql`, in Prisma's order: by name, as in a dictionary. */
export function readMigrations(folder: string): Migration[] {
  if (!existsSync(folder)) {
    throw new Error(`There is no migrations folder at ${folder}. Run: rowhouse migrate new init`);
  }
  checkProvider(join(folder, 'migration_lock.toml'));
  return readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => name)
    .sort(new Intl.Collator('en').compare)
    .map((name) => readMigration(folder, name));
}

/** Whether a ledger's checksum is this file's. Git changes line endings, so they do not count. */
export function hasChecksum({ sql, checksum }: Migration, recorded: string): boolean {
  if (recorded === checksum) return true;
  const unix = sql.replaceAll('\r\n', '\n');
  return [sql, unix, unix.replaceAll('\n', '\r\n'), sql.replaceAll('\n', '\r\n')]
    .map(sha256)
    .some((digest) => recorded === digest || recorded === withoutPadding(digest));
}

export function sha256(source: string | Buffer): string {
  return createHash('sha256').update(source).digest('hex');
}

/** Early versions of Prisma left out each byte's leading zero. */
function withoutPadding(digest: string): string {
  return digest.replace(/../g, (byte) => byte.replace(/^0/, ''));
}

function readMigration(folder: string, name: string): Migration {
  const file = join(folder, name, 'migration.sql');
  try {
    return { ...migrationOf(name, readFileSync(file)), file };
  } catch (cause) {
    const message =
      codeOf(cause) === 'ENOENT'
        ? `The folder ${join(folder, name)} has no migration.sql. Put the file back, or delete the folder.`
        : `${file} cannot be read: ${messageOf(cause)}`;
    throw new Error(message, { cause });
  }
}

function checkProvider(lock: string): void {
  if (!existsSync(lock)) return;
  const provider = /^\s*provider\s*=\s*"(.*?)"/m.exec(readFileSync(lock, 'utf8'))?.[1];
  if (provider === undefined || /^postgres(ql)?$/.test(provider)) return;
  throw new Error(
    `${lock} says that these migrations are for ${quoted(provider)}. Rowhouse needs migrations for "postgresql".`,
  );
}
