import pg from 'pg';
import type { Connection } from '../../database/connection.js';
import { isTenantSchema, localRole } from '../../database/space.js';
import { setFormats } from '../../database/value-formats.js';
import { quoted } from '../../errors.js';

export interface Relation {
  schema: string;
  name: string;
}

export interface Table extends Relation {
  /** Without the generated ones, which PostgreSQL computes again. */
  columns: string[];
  /** An extension's table, of which only the rows that it calls configuration are the tenant's. */
  extension?: boolean | undefined;
}

/**
 * Values have one text form whatever the server's defaults are, and a policy that would hide rows
 * is an error. A slow disk or a large table must not run into a time limit.
 */
export const COPY_SETTINGS = setFormats({
  client_encoding: 'UTF8',
  quote_all_identifiers: 'off',
  search_path: 'public',
  synchronize_seqscans: 'off',
  row_security: 'off',
  statement_timeout: '0',
  idle_in_transaction_session_timeout: '0',
});

const KINDS = { table: 'r', partitioned: 'p', sequence: 'S', materialized: 'm' } as const;

const COLUMNS = `ARRAY(SELECT attname::text FROM pg_attribute
  WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = '' ORDER BY attnum)`;

/** Begins a transaction in which a copy is written. What it creates is the tenant's. */
export async function beginWriting(database: Connection): Promise<void> {
  await database.query(`BEGIN; ${COPY_SETTINGS}; ${localRole(database)}`);
}

/** Of `column`, the id of a schema: it is neither PostgreSQL's nor a neighbour's. */
export function inOwnSchema(database: Connection, column: string): string {
  return `${column} IN (SELECT oid FROM pg_namespace WHERE ${isTenantSchema(database, 'nspname')})`;
}

/** Of the `pg_class` row `c`: it is in a schema of the tenant's, and belongs to no extension or move. */
export function isTenants(database: Connection): string {
  return `${inOwnSchema(database, 'c.relnamespace')}
    AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = c.tableoid AND objid = c.oid AND deptype = 'e')
    AND NOT (c.relname ~ '^move_'
      AND c.relnamespace IN (SELECT oid FROM pg_namespace WHERE nspname = 'rowhouse'))`;
}

/**
 * Of the `pg_class` row `c`: an extension has marked it as configuration, as it does for `pg_dump`.
 * In a common database that is no tenant's.
 */
export function isConfiguration({ space }: Connection): string {
  return space ? 'false' : 'c.oid IN (SELECT unnest(extconfig) FROM pg_extension)';
}

/** In all schemas, less what belongs to PostgreSQL or to an extension. */
export function listRelations(
  database: Connection,
  ...kinds: (keyof typeof KINDS)[]
): Promise<Table[]> {
  return list(database, isTenants(database), kinds);
}

export async function listExtensionTables(database: Connection): Promise<Table[]> {
  const tables = await list(database, isConfiguration(database), ['table']);
  return tables.map((table) => ({ ...table, extension: true }));
}

export function qualified({ schema, name }: Relation): string {
  return `${pg.escapeIdentifier(schema)}.${pg.escapeIdentifier(name)}`;
}

function columnsOf({ columns }: Table): string {
  return columns.map(pg.escapeIdentifier).join();
}

/** For a name that is sent as a value. */
export function nameIn(database: Connection, relation: Relation): string {
  return database.translate(qualified(relation));
}

/** What follows SELECT. Audit entries quote statements, and a copy has them free of their placement. */
export function selectionOf({ space }: Connection, table: Table): string {
  if (!space || qualified(table) !== '"rowhouse"."audit_entry"') return columnsOf(table);
  const statement = `replace(replace(statement, '${space.core}', 'rowhouse'), '${space.schema}', 'public')`;
  return table.columns
    .map((column) => (column === 'statement' ? statement : pg.escapeIdentifier(column)))
    .join();
}

export function copyTarget(table: Table): string {
  return table.columns.length > 0 ? `${qualified(table)} (${columnsOf(table)})` : qualified(table);
}

/** What follows FROM, for the rows that are the tenant's. A condition is this database's own. */
export async function rowsIn(database: Connection, table: Table): Promise<string> {
  if (!table.extension) return `ONLY ${qualified(table)}`;
  const { rows } = await database.query<{ condition: string }>(
    `SELECT condition FROM pg_extension, unnest(extconfig, extcondition) AS t(id, condition)
     WHERE id = $1::regclass`,
    [qualified(table)],
  );
  return `ONLY ${qualified(table)} ${rows[0]?.condition ?? ''}\n`;
}

export async function hasRows(database: Connection, from: string): Promise<boolean> {
  return (await database.query(`SELECT WHERE EXISTS (SELECT FROM ${from})`)).rows.length > 0;
}

/** Makes the schema of something that a program has made as it ran. */
export async function ensureSchema(database: Connection, relation: Relation): Promise<void> {
  const { schema } = relation;
  if (!database.space) {
    await database.query(`CREATE SCHEMA IF NOT EXISTS ${pg.escapeIdentifier(schema)}`);
  } else if (schema !== 'public' && schema !== 'rowhouse') {
    throw needsDatabase(`${qualified(relation)} is in a further schema, ${quoted(schema)}`);
  }
}

export function needsDatabase(reason: string): Error {
  return new Error(`This copy needs a database of its own: ${reason}. Use --placement database.`);
}

/** The same for the same rows, in whatever order they are stored. Needs `COPY_SETTINGS`. */
export async function digestOf(
  database: Connection,
  columns: string,
  from: string,
): Promise<string | undefined> {
  const hash = `encode(sha256(convert_to(ROW(${columns})::text, 'UTF8')), 'hex')`;
  const { rows } = await database.query<{ digest: string }>(
    `SELECT concat(count(*), ':', sum(('x' || left(${hash}, 16))::bit(64)::bigint)) AS digest
     FROM ${from}`,
  );
  return rows[0]?.digest;
}

async function list(
  database: Connection,
  condition: string,
  kinds: (keyof typeof KINDS)[],
): Promise<Table[]> {
  const { rows } = await database.query<Table>(
    `SELECT nspname AS schema, relname AS name, ${COLUMNS} AS columns
     FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
     WHERE relkind::text = ANY($1) AND ${condition} ORDER BY 1, 2`,
    [kinds.map((kind) => KINDS[kind])],
  );
  return rows;
}
