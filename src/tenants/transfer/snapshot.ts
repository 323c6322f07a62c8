import { isDeepStrictEqual } from 'node:util';
import type { Connection } from '../../database/connection.js';
import { codeOf, quoted } from '../../errors.js';
import { LEDGER, readLedger } from '../../migrations/ledger.js';
import type { Progress } from './archive-file.js';
import { COPY_SETTINGS, hasRows, listExtensionTables } from './catalog.js';
import { listRelations, nameIn, qualified, rowsIn, selectionOf, type Table } from './catalog.js';
import { largeObjectsIn, piecesIn } from './large-objects.js';
import { ledgerRows } from './ledgers.js';
import type { DatabaseManifest } from './manifest.js';
import { readPartitions } from './partitions.js';
import { copyOut } from './rows.js';
import { readSequences } from './sequences.js';
import { populatedViews } from './views.js';

/** One database at one instant. Rows are in the text format of COPY; read each part to its end. */
export interface Snapshot {
  manifest: DatabaseManifest;
  rows: (table: Table) => AsyncIterable<Buffer>;
  /** After the tables, if the manifest has any. */
  largeObjects: () => AsyncIterable<Buffer>;
}

/** Writers go on meanwhile. A migration that alters a table waits. */
export async function withSnapshot<T>(
  connection: Connection,
  read: (snapshot: Snapshot) => Promise<T>,
  onProgress?: Progress,
): Promise<T> {
  const manifest = await describe(connection, await beginSnapshot(connection, 'READ ONLY'));
  let estimate: number | undefined;
  let done = 0;
  async function* select(columns: string, from: string): AsyncIterable<Buffer> {
    estimate ??= await sizeOf(connection, manifest.tables);
    for await (const chunk of copyOut(connection, `SELECT ${columns} FROM ${from}`)) {
      done += chunk.length;
      onProgress?.(Math.min(done, estimate), estimate);
      yield chunk;
    }
  }
  const value = await read({
    manifest,
    async *rows(table) {
      yield* select(selectionOf(connection, table), await rowsIn(connection, table));
    },
    largeObjects: () => select('*', piecesIn(connection)),
  });
  await connection.query('COMMIT');
  return value;
}

/** A table that is rewritten after a snapshot is taken looks empty in it, so the locks come first. */
export async function beginSnapshot(
  connection: Connection,
  access: 'READ ONLY' | 'READ WRITE',
): Promise<Table[]> {
  for (;;) {
    const locked = (await listRelations(connection, 'table')).map(
      (table) => `ONLY ${qualified(table)}`,
    );
    try {
      await connection.query(`BEGIN ISOLATION LEVEL REPEATABLE READ ${access}; ${COPY_SETTINGS};
        LOCK TABLE ${locked.join()} IN ACCESS SHARE MODE`);
      const tables = await listRelations(connection, 'table');
      if (
        isDeepStrictEqual(
          tables.map((table) => `ONLY ${qualified(table)}`),
          locked,
        )
      )
        return tables;
    } catch (error) {
      // A partition was dropped in between.
      if (codeOf(error) !== '42P01') throw error;
    }
    await connection.query('ROLLBACK');
  }
}

async function describe(connection: Connection, all: Table[]): Promise<DatabaseManifest> {
  const tables = all.filter(({ name }) => name !== LEDGER);
  for (const table of await listExtensionTables(connection)) {
    if (await hasRows(connection, await rowsIn(connection, table))) tables.push(table);
  }
  const migrations: DatabaseManifest['migrations'] = [];
  const ledgers: DatabaseManifest['ledgers'] = [];
  for (const { schema } of all.filter(({ name }) => name === LEDGER)) {
    for (const { name, checksum, applied, open } of await readLedger(connection, { schema })) {
      if (open) {
        throw new Error(
          `The migration ${quoted(name)} is half applied, and no copy can be built like that. Finish it first: rowhouse migrate`,
        );
      }
      if (applied) migrations.push({ schema, name, checksum });
    }
    ledgers.push({ schema, rows: await ledgerRows(connection, { schema }) });
  }
  return {
    migrations,
    tables,
    sequences: await readSequences(connection),
    partitions: await readPartitions(connection),
    populatedViews: await populatedViews(connection),
    largeObjects: await hasRows(connection, largeObjectsIn(connection)),
    ledgers,
  };
}

async function sizeOf(connection: Connection, tables: readonly Table[]): Promise<number> {
  const { rows } = await connection.query<{ bytes: number | null }>(
    'SELECT sum(pg_table_size(name))::float8 AS bytes FROM unnest($1::regclass[]) AS name',
    [tables.map((table) => nameIn(connection, table))],
  );
  return rows[0]?.bytes ?? 0;
}
