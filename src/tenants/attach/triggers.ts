import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import type { Connection } from '../../database/connection.js';
import { codeOf } from '../../errors.js';
import { Attempt } from '../../migrations/attempt.js';
import type { Track } from '../../migrations/files.js';
import { ledgerTable } from '../../migrations/ledger.js';
import { migrate } from '../../migrations/migrate.js';
import { defaults } from '../../migrations/session.js';
import { readStatements } from '../../migrations/statements.js';

/** The longest that a statement of the app waits behind one of these. */
const LOCK_TIMEOUT_MS = 100;
const PAUSE_MS = 400;
export const PATIENCE_MS = 60_000;

const TRIGGERS = `SELECT quote_ident(tgname) AS name, format('%s.%I', relnamespace::regnamespace, relname) AS "table"
  FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid JOIN pg_class c ON c.oid = tgrelid
  WHERE pronamespace = to_regnamespace('rowhouse') AND starts_with(tgname, 'rowhouse_') AND tgparentid = 0`;

/**
 * Applies Rowhouse's own track. A migration would hold each table until it had them all, so the
 * repeatable steps, which set the triggers, go statement by statement here.
 */
export async function install(
  connection: Connection,
  track: Track,
  patienceMs: number,
): Promise<void> {
  const once = track.migrations.filter(({ repeatable }) => !repeatable);
  await migrate(connection, [{ schema: track.schema, migrations: once }]);
  await removeTriggers(connection, patienceMs);
  const steps = track.migrations.filter(({ repeatable }) => repeatable);
  await connection.query(`DELETE FROM ${ledgerTable(track)} WHERE migration_name = ANY($1)`, [
    steps.map(({ name }) => name),
  ]);
  for (const step of steps) {
    for (const { sql } of await readStatements(step)) {
      const table = await tableOfTrigger(sql);
      if (table) await gently(connection, table, sql, patienceMs);
      else await connection.query(`BEGIN; ${defaults(connection, 'LOCAL')}; ${sql}\n; COMMIT`);
    }
    const attempt = new Attempt(connection, track, step);
    if ((await attempt.awaitTurn()) === 'applied') continue;
    await attempt.start();
    await attempt.finish();
    await connection.query('COMMIT');
  }
}

/** All of Rowhouse's, the fence of a move included. */
export async function removeTriggers(connection: Connection, patienceMs: number): Promise<void> {
  const { rows } = await connection.query<{ name: string; table: string }>(TRIGGERS);
  for (const { name, table } of rows) {
    await gently(connection, table, `DROP TRIGGER IF EXISTS ${name} ON ${table}`, patienceMs);
  }
}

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

async function tableOfTrigger(sql: string): Promise<string | undefined> {
  const { parse } = await import('libpg-query');
  const node = (await parse(sql)).stmts?.[0]?.stmt;
  if (!node || !('CreateTrigStmt' in node)) return undefined;
  const { schemaname = 'public', relname = '' } = node.CreateTrigStmt.relation ?? {};
  return [schemaname, relname].map(pg.escapeIdentifier).join('.');
}
