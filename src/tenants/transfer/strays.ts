// A stray is a table, column or sequence that the source has, and the built copy does not.
import pg from 'pg';
import type { Connection } from '../../database/connection.js';
import { LEDGER } from '../../migrations/ledger.js';
import {
  beginWriting,
  ensureSchema,
  listExtensionTables,
  listRelations,
  nameIn,
  qualified,
} from './catalog.js';
import { typeSql } from './column-types.js';
import type { DatabaseManifest } from './manifest.js';
import { absentSequences } from './sequences.js';

/** `asText` are the columns whose type is lost. */
export type OnStray = (
  name: string,
  kind: 'table' | 'column' | 'sequence',
  asText: string[],
) => void;

/** For an archive, which may be all that is left of them: tables and columns keep their values. */
export async function addStrays(
  database: Connection,
  manifest: DatabaseManifest,
  onStray: OnStray,
): Promise<void> {
  await beginWriting(database);
  const built = await columnsByTable(database);
  for (const table of manifest.tables) {
    const name = qualified(table);
    const own = built.get(name);
    if (!own) {
      await ensureSchema(database, table);
      await database.query(`CREATE TABLE ${name} ()`);
    }
    const asText: string[] = [];
    for (const [i, bare] of table.columns.entries()) {
      if (own?.includes(bare)) continue;
      const column = pg.escapeIdentifier(bare);
      const type = await typeSql(database, table.types?.[i]);
      if (own) onStray(`${name}.${column}`, 'column', type ? [] : [column]);
      else if (!type) asText.push(column);
      // A partition has the columns of its root.
      const { rows } = await database.query<{ root: string }>(
        'SELECT coalesce(pg_partition_root($1::regclass), $1::regclass)::text AS root',
        [nameIn(database, table)],
      );
      await database.query(
        `ALTER TABLE ${rows[0]?.root ?? name} ADD COLUMN IF NOT EXISTS ${column} ${type ?? 'text'}`,
      );
    }
    if (!own) onStray(name, 'table', asText);
  }
  for (const sequence of await absentSequences(database, manifest.sequences)) {
    onStray(qualified(sequence), 'sequence', []);
    await ensureSchema(database, sequence);
    await database.query(`CREATE SEQUENCE ${qualified(sequence)} START 1 MINVALUE ${-(2n ** 63n)}`);
  }
  await database.query('COMMIT');
}

export async function withoutStrays(
  database: Connection,
  manifest: DatabaseManifest,
): Promise<DatabaseManifest> {
  const built = await columnsByTable(database);
  const absent = await absentSequences(database, manifest.sequences);
  return {
    ...manifest,
    tables: manifest.tables.flatMap((table) => {
      const own = built.get(qualified(table));
      return own ? { ...table, columns: table.columns.filter((one) => own.includes(one)) } : [];
    }),
    sequences: manifest.sequences.filter((sequence) => !absent.includes(sequence)),
  };
}

async function columnsByTable(database: Connection): Promise<Map<string, string[]>> {
  const tables = [
    ...(await listRelations(database, 'table')),
    ...(await listExtensionTables(database)),
  ];
  return new Map(
    tables.filter(({ name }) => name !== LEDGER).map((table) => [qualified(table), table.columns]),
  );
}
