// PostgreSQL lets no one write a materialized view's rows. Like `pg_dump`, a copy computes them anew.
import pg from 'pg';
import type { Connection } from '../../database/connection.js';
import { endsConnection } from '../../database/faults.js';
import { isTenants, listRelations, qualified, type Relation } from './catalog.js';

export async function populatedViews(database: Connection): Promise<Relation[]> {
  const { rows } = await database.query<Relation>(
    `SELECT nspname AS schema, relname AS name
     FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
     WHERE relkind = 'm' AND relispopulated AND ${isTenants(database)} ORDER BY 1, 2`,
  );
  return rows;
}

/**
 * Leaves just the `populated` views populated, or all if that is not known. Returns a sentence for
 * each whose query fails on today's rows.
 *
 * The catalog does not know what a view reads through a function. So all are emptied, and one that
 * meets an empty one is tried again later.
 */
export async function refreshViews(
  database: Connection,
  populated: readonly Relation[] | undefined,
): Promise<string[]> {
  const all = (await listRelations(database, 'materialized')).map(qualified);
  const wanted = populated?.map(qualified) ?? all;
  const others = all.filter((name) => !wanted.includes(name));
  await empty(database, all);
  let failures = await refresh(
    database,
    all.filter((name) => wanted.includes(name)),
  );
  if (failures.size > 0) {
    // A view keeps its rows when one that it has read is emptied.
    failures = await refresh(database, [...others, ...failures.keys()]);
    await empty(database, others);
  }
  return [...failures]
    .filter(([name]) => wanted.includes(name))
    .map(([name, reason]) => `The materialized view ${name} cannot be populated: ${reason}.`);
}

async function refresh(database: Connection, names: string[]): Promise<Map<string, string>> {
  const failures = new Map<string, string>();
  for (const name of names) {
    try {
      await database.query(`SAVEPOINT view; REFRESH MATERIALIZED VIEW ${name}; RELEASE view`);
    } catch (error) {
      if (!(error instanceof pg.DatabaseError) || endsConnection(error)) throw error;
      await database.query('ROLLBACK TO view; RELEASE view');
      failures.set(name, error.message);
    }
  }
  return failures.size < names.length ? refresh(database, [...failures.keys()]) : failures;
}

async function empty(database: Connection, names: readonly string[]): Promise<void> {
  for (const name of names) await database.query(`REFRESH MATERIALIZED VIEW ${name} WITH NO DATA`);
}
