import pg from 'pg';
import type { Queryable } from '../../database/connection.js';

export interface Relation {
  schema: string;
  name: string;
}

export interface Table extends Relation {
  /** Without the generated ones, which PostgreSQL computes again. */
  columns: string[];
}

/**
 * Values have one text form whatever the server's defaults are, and a policy that would hide rows
 * is an error. A slow disk or a large table must not run into a time limit.
 */
export const COPY_SETTINGS = Object.entries({
  client_encoding: 'UTF8',
  TimeZone: 'UTC',
  DateStyle: 'ISO',
  IntervalStyle: 'postgres',
  extra_float_digits: '3',
  bytea_output: 'hex',
  lc_monetary: 'C',
  xmloption: 'content',
  row_security: 'off',
  statement_timeout: '0',
  idle_in_transaction_session_timeout: '0',
})
  .map(([name, value]) => `SET LOCAL ${name} = '${value}'`)
  .join('; ');

const KINDS = { table: 'r', partitioned: 'p', sequence: 'S' } as const;

/** In all schemas, less what belongs to PostgreSQL or to an extension. */
export async function listRelations(
  database: Queryable,
  ...kinds: (keyof typeof KINDS)[]
): Promise<Table[]> {
  const { rows } = await database.query<Table>(
    `SELECT nspname AS schema, relname AS name, ARRAY(
       SELECT attname::text FROM pg_attribute
       WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
       ORDER BY attnum) AS columns
     FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
     WHERE relkind::text = ANY($1) AND nspname !~ '^(pg_|information_schema$)' AND NOT EXISTS (
       SELECT FROM pg_depend WHERE classid = c.tableoid AND objid = c.oid AND deptype = 'e')
     ORDER BY 1, 2`,
    [kinds.map((kind) => KINDS[kind])],
  );
  return rows;
}

export function qualified({ schema, name }: Relation): string {
  return `${pg.escapeIdentifier(schema)}.${pg.escapeIdentifier(name)}`;
}

export function copyTarget(table: Table): string {
  const columns = table.columns.map(pg.escapeIdentifier).join();
  return columns ? `${qualified(table)} (${columns})` : qualified(table);
}

/** The same for the same rows, in whatever order they are stored. Needs `COPY_SETTINGS`. */
export async function digestOf(database: Queryable, table: Table): Promise<string | undefined> {
  const row = `ROW(${table.columns.map(pg.escapeIdentifier).join()})::text`;
  const hash = `encode(sha256(convert_to(${row}, 'UTF8')), 'hex')`;
  const { rows } = await database.query<{ digest: string }>(
    `SELECT concat(count(*), ':', sum(('x' || left(${hash}, 16))::bit(64)::bigint)) AS digest
     FROM ONLY ${qualified(table)}`,
  );
  return rows[0]?.digest;
}
