// A copy is built by running the migrations again. Then it gets its source's record of them.
import { pipeline } from 'node:stream/promises';
import copy from 'pg-copy-streams';
import type { Connection, Queryable } from '../../database/connection.js';
import { hasChecksum, type Track } from '../../migrations/files.js';
import { ledgerTable } from '../../migrations/ledger.js';
import { beginLocked } from '../../migrations/session.js';
import { COPY_SETTINGS } from './catalog.js';
import { ledgerRow, type DatabaseManifest, type LedgerRow } from './manifest.js';

const COLUMNS = ledgerRow.keyof().options;

export async function ledgerRows(
  database: Queryable,
  track: Pick<Track, 'schema'>,
): Promise<LedgerRow[]> {
  const { rows } = await database.query<{ entry: LedgerRow }>(
    `SELECT to_json(entry) AS entry FROM ${ledgerTable(track)} entry`,
  );
  return rows.map(({ entry }) => entry);
}

/** Call once all migrations are applied. What counts as applied is the same afterwards. */
export async function carryLedgers(
  connection: Connection,
  tracks: readonly Track[],
  { ledgers = [] }: DatabaseManifest,
): Promise<void> {
  await connection.query(`${beginLocked(connection)}; ${COPY_SETTINGS}`);
  for (const track of tracks) {
    const theirs = ledgers.find(({ schema }) => schema === track.schema)?.rows ?? [];
    if (theirs.length === 0) continue;
    const alike = appliedAlike(track, theirs);
    const merged = [
      ...theirs.filter(
        (row) => row.rolled_back_at ?? (row.finished_at && alike.has(row.migration_name)),
      ),
      ...(await ledgerRows(connection, track)).filter((row) => !alike.has(row.migration_name)),
    ];
    const table = ledgerTable(track);
    await connection.query(`TRUNCATE ${table}`);
    // An INSERT would put short rows into the gaps of earlier pages, and so change their order.
    const into = copy.from(
      connection.translate(`COPY ${table} (${COLUMNS.join()}) FROM STDIN (FORMAT csv)`),
    );
    await pipeline(merged.map(csvLine), connection.client.query(into));
  }
  await connection.query('COMMIT');
}

/** The migrations that the source last applied as this release has them. */
function appliedAlike({ migrations }: Track, rows: readonly LedgerRow[]): Set<string> {
  const last = new Map(
    rows
      .filter((row) => row.finished_at && !row.rolled_back_at)
      .sort((a, b) => Date.parse(a.started_at) - Date.parse(b.started_at))
      .map((row) => [row.migration_name, row.checksum]),
  );
  const alike = migrations.filter((migration) => {
    const checksum = last.get(migration.name) ?? '';
    return migration.repeatable
      ? checksum === migration.checksum
      : hasChecksum(migration, checksum);
  });
  return new Set(alike.map(({ name }) => name));
}

function csvLine(row: LedgerRow): string {
  const values = COLUMNS.map((column) => row[column]);
  return `${values.map((value) => (value === null ? '' : `"${String(value).replaceAll('"', '""')}"`)).join()}\n`;
}
