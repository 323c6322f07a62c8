// While a tenant is copied, triggers note the key of each row that is written, in that same transaction.
import { randomBytes } from 'node:crypto';
import pg from 'pg';
import type { Connection } from '../../database/connection.js';
import { localRole } from '../../database/space.js';
import { isTenants, qualified, type Relation } from './catalog.js';

/** Columns that tell a table's rows apart. None if it has no such columns. */
export type Key = { name: string; type: string }[];

export interface Keyed {
  /** The table's, in this database. */
  id: number;
  key: Key;
}

export const NOTE_COLUMNS = 'relation oid NOT NULL, key text[] NOT NULL';

// A domain's own type would refuse a value that is older than its constraint.
const BASE_TYPE = `(WITH RECURSIVE types(id, modifier) AS (SELECT atttypid, atttypmod
    UNION ALL SELECT typbasetype, typtypmod FROM types JOIN pg_type ON oid = id WHERE typtype = 'd')
  SELECT format_type(id, modifier) FROM types JOIN pg_type ON oid = id WHERE typtype <> 'd')`;

// The primary key, or else a unique index of columns that are never null, and that a plain = can search.
const KEY = `(SELECT key FROM pg_index i, LATERAL (
      SELECT json_agg(json_build_object('name', attname, 'type', ${BASE_TYPE}) ORDER BY place) AS key,
        count(*) AS usable
      FROM unnest(indkey::int2[], indclass::oid[]) WITH ORDINALITY AS parts(number, class, place)
        JOIN pg_attribute ON attrelid = indrelid AND attnum = number JOIN pg_opclass o ON o.oid = class
      WHERE attnotnull AND attgenerated = '' AND opcdefault AND pg_opclass_is_visible(o.oid)) columns
    WHERE indrelid = c.oid AND indisunique AND indisvalid AND indpred IS NULL AND usable = indnkeyatts
    ORDER BY indisprimary DESC, key::text COLLATE "C" LIMIT 1)`;

/** Whatever the writer's session has set, the text of a key reads back as the same value. */
const SETTINGS = `SET search_path = pg_catalog, pg_temp SET DateStyle = 'ISO'
  SET IntervalStyle = 'postgres' SET extra_float_digits = 3 SET lc_monetary = 'C'`;

/** By the tables' qualified names. Call within a transaction that has `COPY_SETTINGS`. */
export async function readKeys(database: Connection): Promise<Map<string, Keyed>> {
  const { rows } = await database.query<Relation & Keyed>(
    `SELECT nspname AS schema, relname AS name, c.oid AS id, coalesce(${KEY}, '[]') AS key
     FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
     WHERE relkind = 'r' AND ${isTenants(database)} ORDER BY 1, 2`,
  );
  return new Map(rows.map(({ id, key, ...table }) => [qualified(table), { id, key }]));
}

/**
 * Makes the table of the notes, and gives the statements that add each table's trigger. The name is
 * random, so that a move which has lost its lock, and does not know it, cannot use up the next one's notes.
 */
export async function prepareNotes(
  connection: Connection,
  tables: ReadonlyMap<string, Keyed>,
): Promise<{ notes: string; triggers: Map<string, string> }> {
  const name = `move_note_${randomBytes(6).toString('hex')}`;
  const notes = `rowhouse.${name}`;
  // Unlogged, it is in no publication. A move does not outlive a crash, which would empty it.
  const statements = [`CREATE UNLOGGED TABLE ${notes} (${NOTE_COLUMNS})`];
  const functions = new Map<string, string>();
  const triggers = new Map<string, string>();
  for (const [table, { key }] of tables) {
    const body = bodyOf(notes, key);
    const known = functions.get(body);
    const writer = known ?? `${notes}_${functions.size}`;
    functions.set(body, writer);
    if (!known) {
      statements.push(`CREATE FUNCTION ${writer}() RETURNS trigger
        LANGUAGE plpgsql SECURITY DEFINER ${SETTINGS} AS $${name}$${body}$${name}$`);
    }
    triggers.set(
      table,
      `CREATE TRIGGER rowhouse_note AFTER INSERT OR UPDATE OR DELETE ON ${table}
        FOR EACH ROW EXECUTE FUNCTION ${writer}();
      ALTER TABLE ONLY ${table} ENABLE ALWAYS TRIGGER rowhouse_note`,
    );
  }
  await connection.query(`BEGIN; ${localRole(connection)}; ${statements.join('; ')}; COMMIT`);
  return { notes, triggers };
}

/** The condition for the rows of a table that `notes` names. */
export function isNoted({ id, key }: Keyed, notes: string): string {
  const columns = key.map(({ name }) => pg.escapeIdentifier(name));
  const values = key.map(({ type }, at) => `note.key[${at + 1}]::${type}`);
  return `(${columns.join()}) IN (SELECT ${values.join()} FROM ${notes} note WHERE note.relation = ${id})`;
}

function bodyOf(notes: string, key: Key): string {
  const keyOf = (row: string): string =>
    `ARRAY[${key.map(({ name }) => `concat(${row}.${pg.escapeIdentifier(name)})`).join()}]::text[]`;
  return `DECLARE
      old_key text[] := CASE WHEN TG_OP <> 'INSERT' THEN ${keyOf('OLD')} END;
      new_key text[] := CASE WHEN TG_OP <> 'DELETE' THEN ${keyOf('NEW')} END;
    BEGIN
      INSERT INTO ${notes} VALUES (TG_RELID, coalesce(old_key, new_key));
      IF old_key <> new_key THEN INSERT INTO ${notes} VALUES (TG_RELID, new_key); END IF;
      RETURN NULL;
    END`;
}
