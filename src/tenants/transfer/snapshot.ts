import { isDeepStrictEqual } from 'node:util';
import copy from 'pg-copy-streams';
import type { Connection } from '../../database/connection.js';
import { LEDGER, readLedger } from '../../migrations/ledger.js';
import type { Progress } from './archive-file.js';
import { COPY_SETTINGS, copyTarget, listRelations, qualified, type Table } from './catalog.js';
import type { DatabaseManifest } from './manifest.js';

/** One database at one instant. */
export interface Snapshot {
  manifest: DatabaseManifest;
  /** In the text format of COPY. Read one table to its end before the next. */
  rows: (table: Table) => AsyncIterable<Buffer>;
}

/** Writers go on meanwhile. A migration that alters a table waits. */
export async function withSnapshot<T>(
  connection: Connection,
  read: (snapshot: Snapshot) => Promise<T>,
  onProgress?: Progress,
): Promise<T> {
  const manifest = await describe(connection, await begin(connection));
  const estimate = await sizeOf(connection, manifest.tables);
  let done = 0;
  const value = await read({
    manifest,
    async *rows(table) {
      for await (const chunk of copyOut(connection, table)) {
        done += chunk.length;
        onProgress?.(Math.min(done, estimate), estimate);
        yield chunk;
      }
    },
  });
  await connection.query('COMMIT');
  return value;
}

/** A table that is rewritten after a snapshot is taken looks empty in it, so the locks come first. */
async function begin(connection: Connection): Promise<Table[]> {
  for (;;) {
    const locked = (await listRelations(connection, 'table')).map(qualified);
    await connection.query(`BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; ${COPY_SETTINGS};
      LOCK TABLE ${locked.join()} IN ACCESS SHARE MODE`);
    const tables = await listRelations(connection, 'table');
    if (isDeepStrictEqual(tables.map(qualified), locked)) return tables;
    await connection.query('COMMIT');
  }
}

async function describe(connection: Connection, all: Table[]): Promise<DatabaseManifest> {
  const tables = all.filter(({ name }) => name !== LEDGER);
  const manifest: DatabaseManifest = { migrations: [], tables, sequences: [] };
  for (const { schema } of all.filter(({ name }) => name === LEDGER)) {
    for (const { name, checksum, applied } of await readLedger(connection, { schema })) {
      if (applied) manifest.migrations.push({ schema, name, checksum });
    }
  }
  // Sequences know no snapshot. Read after it was taken, they are past every id in it.
  for (const { schema, name } of await listRelations(connection, 'sequence')) {
    const { rows } = await connection.query<{ value: string; called: boolean }>(
      `SELECT last_value::text AS value, is_called AS called FROM ${qualified({ schema, name })}`,
    );
    manifest.sequences.push(...rows.map((state) => ({ schema, name, ...state })));
  }
  return manifest;
}

async function sizeOf(connection: Connection, tables: readonly Table[]): Promise<number> {
  const { rows } = await connection.query<{ bytes: number | null }>(
    'SELECT sum(pg_table_size(name))::float8 AS bytes FROM unnest($1::regclass[]) AS name',
    [tables.map(qualified)],
  );
  return rows[0]?.bytes ?? 0;
}

function copyOut({ client }: Connection, table: Table): AsyncIterable<Buffer> {
  // pg-copy-streams takes the socket over from pg, and refuses one that has a second listener.
  const { stream } = client.connection;
  for (const listener of stream.listeners('data').slice(1)) stream.off('data', listener as never);
  return client.query(copy.to(`COPY ${copyTarget(table)} TO STDOUT`));
}
