// The fence is a trigger on every table, through which each write takes a lock on the gate, an empty
// table. Dropping the gate waits for all who hold it, and so closes every table at one instant.
import type { Connection } from '../../database/connection.js';
import { FENCED } from '../../database/faults.js';
import { localRole } from '../../database/space.js';
import { codeOf } from '../../errors.js';
import { PATIENCE_MS, gently } from '../gently.js';
import { listRelations, qualified, type Relation } from './catalog.js';

const GATE = 'rowhouse.move_gate';
/** Writers wait behind a trigger's lock so long at most. A busy table is seldom free any sooner. */
const LOCK_TIMEOUT_MS = 500;

// With its owner's rights, since any role that may write must be able to take the lock.
const OPEN = `CREATE UNLOGGED TABLE IF NOT EXISTS ${GATE} ();
  CREATE OR REPLACE FUNCTION rowhouse.refuse_write() RETURNS trigger
  LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$ BEGIN
    LOCK TABLE ${GATE} IN ACCESS SHARE MODE;
    RETURN NULL;
  EXCEPTION WHEN undefined_table THEN
    RAISE read_only_sql_transaction USING MESSAGE = '${FENCED}';
  END $$`;

const OF_ROWHOUSE = `IN (SELECT oid FROM pg_namespace WHERE nspname = 'rowhouse')`;

/**
 * Puts the fence up, open. Adding a trigger waits for the table's writers, so none is past it unseen.
 * `also` has further statements for a table, by its qualified name, to run under the same lock.
 */
export async function fence(
  connection: Connection,
  also?: ReadonlyMap<string, string>,
): Promise<void> {
  await openFence(connection);
  for (const table of await listRelations(connection, 'table', 'partitioned')) {
    const name = qualified(table);
    const statements = `CREATE OR REPLACE TRIGGER rowhouse_fence
        BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON ${name}
        FOR EACH STATEMENT EXECUTE FUNCTION rowhouse.refuse_write();
      ALTER TABLE ONLY ${name} ENABLE ALWAYS TRIGGER rowhouse_fence;
      ${also?.get(name) ?? ''}`;
    await gently(connection, name, statements, PATIENCE_MS, LOCK_TIMEOUT_MS);
  }
}

/**
 * Makes the database itself refuse writes, whoever sends them. Once it is closed, every write that
 * will ever commit has committed. It stays open if the writes under way outlast `waitMs`, or if
 * `isWanted` says no after them. Others have then only waited.
 */
export async function closeFence(
  connection: Connection,
  waitMs: number,
  isWanted: () => Promise<boolean>,
): Promise<boolean> {
  try {
    await connection.query(`BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL statement_timeout = 0;
      SET LOCAL lock_timeout = ${Math.max(1, Math.round(waitMs))}; DROP TABLE ${GATE}`);
  } catch (error) {
    if (codeOf(error) !== '55P03' && codeOf(error) !== '40P01') throw error;
    await connection.query('ROLLBACK');
    return false;
  }
  const wanted = await isWanted();
  await connection.query(wanted ? 'COMMIT' : 'ROLLBACK');
  return wanted;
}

async function openFence(connection: Connection): Promise<void> {
  await connection.query(`BEGIN; ${localRole(connection)}; ${OPEN}; COMMIT`);
}

/** Opens the fence, if there is one. */
export async function liftFence(connection: Connection): Promise<void> {
  if ((await functionsLike(connection, '^refuse_write$')).length > 0) await openFence(connection);
}

/** Takes away all that a move has put into its source. Writes go on from its first step. */
export async function unfence(connection: Connection): Promise<void> {
  await liftFence(connection);
  await dropTriggers(connection, '^(refuse_write$|move_note_)');
  await dropTables(connection, '^move_(gate$|note_)');
}

/** Those of any move. The fence stays as it is. */
export async function dropNotes(connection: Connection): Promise<void> {
  await dropTriggers(connection, '^move_note_');
  await dropTables(connection, '^move_note_');
}

/** The functions of these names, and the triggers that call them. */
async function dropTriggers(connection: Connection, pattern: string): Promise<void> {
  const functions = await functionsLike(connection, pattern);
  if (functions.length === 0) return;
  const { rows } = await connection.query<Relation & { triggers: string[] }>(
    `SELECT nspname AS schema, relname AS name, array_agg(quote_ident(tgname)) AS triggers
     FROM pg_trigger JOIN pg_class c ON c.oid = tgrelid JOIN pg_namespace n ON n.oid = relnamespace
     WHERE tgfoid = ANY($1) GROUP BY 1, 2`,
    [functions.map(({ id }) => id)],
  );
  for (const { triggers, ...table } of rows) {
    const name = qualified(table);
    const statements = triggers.map((trigger) => `DROP TRIGGER IF EXISTS ${trigger} ON ${name}`);
    await gently(connection, name, statements.join(';'), PATIENCE_MS, LOCK_TIMEOUT_MS);
  }
  await connection.query(`DROP FUNCTION ${functions.map(({ name }) => `rowhouse.${name}`).join()}`);
}

async function dropTables(connection: Connection, pattern: string): Promise<void> {
  const { rows } = await connection.query<{ name: string }>(
    `SELECT quote_ident(relname) AS name FROM pg_class
     WHERE relnamespace ${OF_ROWHOUSE} AND relkind = 'r' AND relname ~ $1`,
    [pattern],
  );
  for (const { name } of rows) await connection.query(`DROP TABLE rowhouse.${name}`);
}

async function functionsLike(
  connection: Connection,
  pattern: string,
): Promise<{ id: number; name: string }[]> {
  const { rows } = await connection.query<{ id: number; name: string }>(
    `SELECT oid AS id, quote_ident(proname) AS name FROM pg_proc
     WHERE pronamespace ${OF_ROWHOUSE} AND proname ~ $1`,
    [pattern],
  );
  return rows;
}
