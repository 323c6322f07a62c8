// Alters a table that is in use, for an attachment or a move.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection } from '../database/connection.js';
import { codeOf } from '../errors.js';
import { defaults } from '../migrations/session.js';

/** The longest that a statement of the app waits behind one of these. */
const LOCK_TIMEOUT_MS = 100;
const PAUSE_MS = 400;
export const PATIENCE_MS = 60_000;

/** Whoever wants a table waits behind a statement that waits for it. So this gives way, and tries again. */
export async function gently(
  connection: Connection,
  table: string,
  sql: string,
  patienceMs: number,
  lockTimeoutMs = LOCK_TIMEOUT_MS,
): Promise<void> {
  for (const deadline = Date.now() + patienceMs; ; await sleep(PAUSE_MS)) {
    try {
      // The first lock holds up no reader or writer, and waits long enough for autovacuum to yield.
      await connection.query(`BEGIN; ${defaults(connection, 'LOCAL')};
        SET LOCAL lock_timeout = '3s'; LOCK ${table} IN SHARE UPDATE EXCLUSIVE MODE;
        SET LOCAL lock_timeout = ${lockTimeoutMs}; ${sql}\n; COMMIT`);
      return;
    } catch (cause) {
      if (!connection.broken) await connection.query('ROLLBACK');
      if (codeOf(cause) !== '55P03' && codeOf(cause) !== '40P01') throw cause;
      if (Date.now() < deadline) continue;
      const problem = `The table ${table} was never free, because of ${await holdersOf(connection, table)}.`;
      throw new Error(`${problem} Run this again when that transaction has ended.`, { cause });
    }
  }
}

async function holdersOf(connection: Connection, table: string): Promise<string> {
  const { rows } = await connection.query<{ pid: number }>(
    `SELECT DISTINCT pid FROM pg_locks JOIN pg_database d ON d.oid = database
     WHERE datname = current_database() AND relation = to_regclass($1) AND granted AND pid IS NOT NULL
     ORDER BY 1`,
    [connection.translate(table)],
  );
  return rows.map(({ pid }) => `process ${pid}`).join(', ') || 'another session';
}
