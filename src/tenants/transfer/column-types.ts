// An archive names the types of its columns, for those that no migration makes.
import type { Connection } from '../../database/connection.js';
import { nameIn } from './catalog.js';
import type { ColumnType, DatabaseManifest } from './manifest.js';

/**
 * Of the `pg_type` row `t`: any database can read its values. A type of the tenant's own may be absent
 * or altered there, and so may the object or role that a `regclass` or an `aclitem` names.
 */
const IS_PORTABLE = `t.typnamespace = 'pg_catalog'::regnamespace AND t.typtype IN ('b', 'r', 'm')
  AND t.typname !~ '^_?(reg|pg_|aclitem$)'`;

export async function withColumnTypes(
  database: Connection,
  tables: DatabaseManifest['tables'],
): Promise<DatabaseManifest['tables']> {
  const { rows } = await database.query<{ types: (ColumnType | null)[] }>(
    `SELECT (SELECT coalesce(json_agg(CASE WHEN ${IS_PORTABLE}
         THEN json_build_array(typname, atttypmod) END ORDER BY attnum), '[]')
       FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
       WHERE attrelid = id AND attnum > 0 AND NOT attisdropped AND attgenerated = '') AS types
     FROM unnest($1::regclass[]) WITH ORDINALITY AS tables(id, place) ORDER BY place`,
    [tables.map((table) => nameIn(database, table))],
  );
  return tables.map((table, i) => ({ ...table, types: rows[i]?.types }));
}

/** The SQL comes from this database's catalog, never from the archive. Undefined if it has no such type. */
export async function typeSql(
  database: Connection,
  type: ColumnType | null | undefined,
): Promise<string | undefined> {
  if (!type) return undefined;
  const { rows } = await database.query<{ sql: string }>(
    `SELECT format_type(t.oid, $2) AS sql FROM pg_type t WHERE typname = $1 AND ${IS_PORTABLE}`,
    type,
  );
  return rows[0]?.sql;
}
