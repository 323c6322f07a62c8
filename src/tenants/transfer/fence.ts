import type { Connection } from '../../database/connection.js';
import { LEDGER } from '../../migrations/ledger.js';
import { listRelations, qualified } from './catalog.js';

const REFUSE = `CREATE OR REPLACE FUNCTION rowhouse.refuse_write() RETURNS trigger
  LANGUAGE plpgsql AS $$ BEGIN
    RAISE read_only_sql_transaction
      USING MESSAGE = 'This database takes no writes: its tenant is moving, or has moved.';
  END $$`;

/**
 * Makes the database itself refuse writes, whoever sends them. Adding a trigger waits for the
 * table's writers, so once this returns, every write that will ever commit has committed.
 */
export async function fence(connection: Connection): Promise<void> {
  await connection.query(REFUSE);
  // A migration writes to its ledger first. With that closed, no further table can appear.
  for (const ledgers of [true, false]) {
    const tables = await listRelations(connection, 'table', 'partitioned');
    for (const table of tables.filter(({ name }) => ledgers === (name === LEDGER))) {
      await alter(
        connection,
        `CREATE OR REPLACE TRIGGER rowhouse_fence
           BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON ${qualified(table)}
           FOR EACH STATEMENT EXECUTE FUNCTION rowhouse.refuse_write();
         ALTER TABLE ONLY ${qualified(table)} ENABLE ALWAYS TRIGGER rowhouse_fence`,
      );
    }
  }
}

export async function unfence(connection: Connection): Promise<void> {
  const { rows } = await connection.query<{ name: string }>(
    `SELECT tgrelid::regclass::text AS name FROM pg_trigger WHERE tgname = 'rowhouse_fence'`,
  );
  for (const { name } of rows) await alter(connection, `DROP TRIGGER rowhouse_fence ON ${name}`);
  await connection.query('DROP FUNCTION IF EXISTS rowhouse.refuse_write');
}

/** A transaction for each table: holding one table while waiting for another could deadlock. */
async function alter(connection: Connection, statements: string): Promise<void> {
  await connection.query(`BEGIN; SET LOCAL statement_timeout = 0; SET LOCAL lock_timeout = '60s';
    ${statements}; COMMIT`);
}
