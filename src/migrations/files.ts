import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export interface Migration {
  name: string;
  sql: string;
  /** SHA-256 of the file, as Prisma records it. */
  checksum: string;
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
  const checksum = createHash('sha256').update(source).digest('hex');
  return { name, sql: source.toString().replace(/^\uFEFF/, ''), checksum };
}

/** Reads `<folder>/<name>/migration.sql`, in the order of the names. */
export function readMigrations(folder: string): Migration[] {
  if (!existsSync(folder)) {
    throw new Error(`There is no migrations folder at ${folder}. Run: rowhouse migrate new init`);
  }
  return readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => name)
    .sort()
    .map((name) => migrationOf(name, readFileSync(join(folder, name, 'migration.sql'))));
}
