import pg from 'pg';
import type { Connection } from '../../database/connection.js';
import { Attempt } from '../../migrations/attempt.js';
import type { Track } from '../../migrations/files.js';
import { ledgerTable } from '../../migrations/ledger.js';
import { migrate } from '../../migrations/migrate.js';
import { defaults } from '../../migrations/session.js';
import { readStatements } from '../../migrations/statements.js';
import { gently } from '../gently.js';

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

async function tableOfTrigger(sql: string): Promise<string | undefined> {
  const { parse } = await import('libpg-query');
  const node = (await parse(sql)).stmts?.[0]?.stmt;
  if (!node || !('CreateTrigStmt' in node)) return undefined;
  const { schemaname = 'public', relname = '' } = node.CreateTrigStmt.relation ?? {};
  return [schemaname, relname].map(pg.escapeIdentifier).join('.');
}
