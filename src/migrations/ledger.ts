import pg from 'pg';
import type { Queryable } from '../database/connection.js';
import { codeOf } from '../errors.js';
import type { Migration, Track } from './files.js';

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

interface Step {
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
export async function readLedger(
  database: Queryable,
  track: Pick<Track, 'schema'>,
): Promise<LedgerEntry[]> {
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

/** Every migration of this release with its entries, and the names that only a later release knows. */
export async function compare(
  database: Queryable,
  tracks: readonly Track[],
): Promise<{ steps: Step[]; ahead: string[] }> {
  const steps: Omit<Step, 'pending'>[] = [];
  const ahead = new Set<string>();
  for (const track of tracks) {
    const ledger = await readLedger(database, track);
    for (const migration of track.migrations) {
      const entries = ledger.filter(({ name }) => name === migration.name);
      steps.push({ track, migration, entries });
    }
    for (const { name, applied } of ledger) {
      if (applied && !track.migrations.some((known) => known.name === name)) ahead.add(name);
    }
  }
  // A repeatable step from a later release must not be replaced by this release's.
  const isPending = ({ migration, entries }: Omit<Step, 'pending'>): boolean =>
    !isApplied(entries, ahead.size > 0 ? { ...migration, repeatable: false } : migration);
  return { steps: steps.map((step) => ({ ...step, pending: isPending(step) })), ahead: [...ahead] };
}

export async function migrationStatus(
  database: Queryable,
  tracks: readonly Track[],
): Promise<MigrationStatus> {
  const { steps, ahead } = await compare(database, tracks);
  const status: MigrationStatus = { pending: [], failed: [], edited: [], ahead };
  for (const step of steps) {
    const { name, repeatable } = step.migration;
    const error = step.entries.at(-1)?.logs;
    if (step.pending) status.pending.push(name);
    if (step.pending && error) status.failed.push({ name, error });
    if (!step.pending && !repeatable && !everApplied(step)) status.edited.push(name);
  }
  return status;
}

/** How many migrations this release needs before it can serve. */
export async function countMissing(database: Queryable, tracks: readonly Track[]): Promise<number> {
  const { steps } = await compare(database, tracks);
  // In a rolling deploy the next release may have changed nothing but a repeatable step.
  return steps.filter((step) => step.pending && !everApplied(step)).length;
}

function everApplied({ migration, entries }: Step): boolean {
  return entries.some(({ applied, checksum }) => applied && checksum === migration.checksum);
}
