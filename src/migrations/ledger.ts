import pg from 'pg';
import type { Queryable } from '../database/connection.js';
import { codeOf } from '../errors.js';
import { hasChecksum, sha256, type Migration, type Track } from './files.js';
import { readLogs } from './progress.js';

export interface LedgerEntry {
  name: string;
  checksum: string;
  applied: boolean;
  /** Neither applied nor rolled back: it is under way, or part of it stays. */
  open: boolean;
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

interface Standing {
  track: Track;
  migration: Migration;
  entries: LedgerEntry[];
  pending: boolean;
}

export const LEDGER = '_prisma_migrations';

export function ledgerTable({ schema }: Pick<Track, 'schema'>): string {
  return `${pg.escapeIdentifier(schema)}.${LEDGER}`;
}

/** The table that the Prisma CLI keeps, so that both tools can work on one database. */
export function createLedger(track: Track, withSchema: boolean): string {
  const schema = pg.escapeIdentifier(track.schema);
  return `${track.schema === 'public' || !withSchema ? '' : `CREATE SCHEMA IF NOT EXISTS ${schema};`}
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
export function readLedger(
  database: Queryable,
  track: Pick<Track, 'schema'>,
): Promise<LedgerEntry[]> {
  return rowsOf<LedgerEntry>(
    database,
    `SELECT migration_name AS name, checksum, logs,
       finished_at IS NOT NULL AND rolled_back_at IS NULL AS applied,
       finished_at IS NULL AND rolled_back_at IS NULL AS open
     FROM ${ledgerTable(track)} ORDER BY started_at`,
  );
}

export function isApplied(
  ledger: readonly Pick<LedgerEntry, 'name' | 'applied' | 'checksum'>[],
  migration: Migration,
): boolean {
  const last = ledger.findLast(({ name, applied }) => applied && name === migration.name);
  return migration.repeatable ? last?.checksum === migration.checksum : last !== undefined;
}

/**
 * Every migration of this release with its entries, and the names that only a later release knows:
 * those that it has applied, and those that it has begun.
 */
export async function compare(
  database: Queryable,
  tracks: readonly Track[],
): Promise<{ standings: Standing[]; ahead: string[]; begun: string[] }> {
  const known: Omit<Standing, 'pending'>[] = [];
  const unknown: LedgerEntry[] = [];
  for (const track of tracks) {
    const byName = new Map<string, LedgerEntry[]>();
    for (const migration of track.migrations) {
      const entries: LedgerEntry[] = [];
      byName.set(migration.name, entries);
      known.push({ track, migration, entries });
    }
    for (const entry of await readLedger(database, track)) {
      (byName.get(entry.name) ?? unknown).push(entry);
    }
  }
  const ahead = [...new Set(unknown.filter(({ applied }) => applied).map(({ name }) => name))];
  // A repeatable step from a later release must not be replaced by this release's.
  const standings = known.map(({ track, migration, entries }) => {
    const wanted = ahead.length > 0 ? { ...migration, repeatable: false } : migration;
    return { track, migration, entries, pending: !isApplied(entries, wanted) };
  });
  return { standings, ahead, begun: unknown.filter(({ open }) => open).map(({ name }) => name) };
}

export async function migrationStatus(
  database: Queryable,
  tracks: readonly Track[],
): Promise<MigrationStatus> {
  const { standings, ahead } = await compare(database, tracks);
  const status: MigrationStatus = { pending: [], failed: [], edited: [], ahead };
  for (const standing of standings) {
    const { name, repeatable } = standing.migration;
    const error = readLogs(standing.entries.at(-1)?.logs).message;
    if (standing.pending) status.pending.push(name);
    if (standing.pending && error) status.failed.push({ name, error });
    if (!standing.pending && !repeatable && !everApplied(standing)) status.edited.push(name);
  }
  return status;
}

/** How many migrations this release needs before it can serve. */
export async function countMissing(database: Queryable, tracks: readonly Track[]): Promise<number> {
  const doubtful: Track[] = [];
  for (const track of tracks) if (!(await isCurrent(database, track))) doubtful.push(track);
  const { standings } = await compare(database, doubtful);
  // In a rolling deploy the next release may have changed nothing but a repeatable step.
  return standings.filter((standing) => standing.pending && !everApplied(standing)).length;
}

/** The usual case, told by one row however long the history is. */
async function isCurrent(database: Queryable, track: Track): Promise<boolean> {
  if (track.migrations.some(({ repeatable }) => repeatable)) return false;
  const names = track.migrations.map(({ name }) => name).sort();
  const [row] = await rowsOf<{ digest: string | null }>(
    database,
    `SELECT encode(sha256(convert_to(
       string_agg(migration_name, '/' ORDER BY migration_name COLLATE "C"), 'UTF8')), 'hex') AS digest
     FROM ${ledgerTable(track)} WHERE finished_at IS NOT NULL AND rolled_back_at IS NULL`,
  );
  return row?.digest === sha256(names.join('/'));
}

async function rowsOf<Row extends pg.QueryResultRow>(
  database: Queryable,
  sql: string,
): Promise<Row[]> {
  try {
    return (await database.query<Row>(sql)).rows;
  } catch (error) {
    if (codeOf(error) === '42P01') return [];
    throw error;
  }
}

function everApplied({ migration, entries }: Standing): boolean {
  return entries.some(({ applied, checksum }) => applied && hasChecksum(migration, checksum));
}
