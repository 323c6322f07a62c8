import pg from 'pg';
import { codeOf } from '../errors.js';
import type { Queryable } from './connection.js';
import type { Migration, Track } from './migration-files.js';

export interface LedgerEntry {
  name: string;
  checksum: string;
  applied: boolean;
  logs: string | null;
}

export interface MigrationStatus {
  /** Not applied, failed ones included. */
  pending: string[];
  failed: { name: string; error: string }[];
  /** Applied from a file that has changed since. */
  edited: string[];
  /** Applied by a later release. */
  ahead: string[];
}

export const LEDGER = '_prisma_migrations';

export function ledgerTable({ schema }: Track): string {
  return `${pg.escapeIdentifier(schema)}.${LEDGER}`;
}

/** The table that the Prisma CLI keeps, so that both tools can work on one database. */
export function createLedger(track: Track): string {
  const schema = pg.escapeIdentifier(track.schema);
  return `${track.schema === 'public' ? '' : `CREATE SCHEMA IF NOT EXISTS ${schema};`}
    CREATE TABLE IF NOT EXISTS ${ledgerTable(track)} (
      id varchar(36) PRIMARY KEY,
      checksum varchar(64) NOT NULL,
      finished_at timestamptz,
      migration_name varchar(255) NOT NULL,
      logs text,
      rolled_back_at timestamptz,
      started_at timestamptz NOT NULL DEFAULT now(),
      applied_steps_count integer NOT NULL DEFAULT 0
    )`;
}

/** Oldest first. A database without a ledger has no entries. */
export async function readLedger(database: Queryable, track: Track): Promise<LedgerEntry[]> {
  try {
    const { rows } = await database.query<LedgerEntry>(`
      SELECT migration_name AS name, checksum, logs,
        finished_at IS NOT NULL AND rolled_back_at IS NULL AS applied
      FROM ${ledgerTable(track)} ORDER BY started_at`);
    return rows;
  } catch (error) {
    if (codeOf(error) === '42P01') return [];
    throw error;
  }
}

export function isApplied(ledger: readonly LedgerEntry[], migration: Migration): boolean {
  const last = ledger.findLast(({ name, applied }) => applied && name === migration.name);
  return migration.repeatable ? last?.checksum === migration.checksum : last !== undefined;
}

export async function migrationStatus(
  database: Queryable,
  tracks: readonly Track[],
): Promise<MigrationStatus> {
  const status: MigrationStatus = { pending: [], failed: [], edited: [], ahead: [] };
  for (const track of tracks) {
    const ledger = await readLedger(database, track);
    for (const migration of track.migrations) {
      const { name, checksum } = migration;
      const entries = ledger.filter((entry) => entry.name === name);
      if (!isApplied(ledger, migration)) {
        status.pending.push(name);
        const error = entries.at(-1)?.logs;
        if (error) status.failed.push({ name, error });
      } else if (!entries.some((entry) => entry.applied && entry.checksum === checksum)) {
        status.edited.push(name);
      }
    }
    const known = new Set(track.migrations.map(({ name }) => name));
    const ahead = ledger.filter(({ name, applied }) => applied && !known.has(name));
    status.ahead.push(...new Set(ahead.map(({ name }) => name)));
  }
  return status;
}

/** How many migrations this release still needs. A later release's repeatable step is no lack. */
export async function countMissing(database: Queryable, tracks: readonly Track[]): Promise<number> {
  const ledgers: LedgerEntry[][] = [];
  for (const track of tracks) {
    ledgers.push((await readLedger(database, track)).filter(({ applied }) => applied));
  }
  const own = tracks.flatMap(({ migrations }) => migrations.map(({ name }) => name));
  const ahead = ledgers.flat().some(({ name }) => !own.includes(name));
  return tracks.flatMap(({ migrations }, index) =>
    migrations.filter(
      ({ name, checksum, repeatable }) =>
        !ledgers[index]?.some(
          (entry) => entry.name === name && (!repeatable || ahead || entry.checksum === checksum),
        ),
    ),
  ).length;
}
