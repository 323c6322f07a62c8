import pg from 'pg';
import { codeOf } from '../errors.js';
import type { Queryable } from './connection.js';

/** PostgreSQL waits five seconds in each. */
const ATTEMPTS = 2;

/**
 * Drops a database if it exists, whoever is in it, with no more rights than its owner's. If that
 * fails it stays closed, unless `reopen` says that somebody still needs it.
 */
export async function dropDatabase(
  server: Queryable,
  name: string,
  { reopen = false } = {},
): Promise<void> {
  const database = pg.escapeIdentifier(name);
  // FORCE ends nobody if there is one that the role may not end: autovacuum, or another role.
  if (await attempt(server, `DROP DATABASE IF EXISTS ${database} WITH (FORCE)`)) return;

  let dropped = false;
  await allowConnections(server, name, false);
  try {
    for (let left = ATTEMPTS; left > 0 && !dropped; left--) {
      await server.query(
        `SELECT pg_terminate_backend(pid) FROM pg_stat_activity
         WHERE datname = $1 AND usename = current_user`,
        [name],
      );
      // Without FORCE, PostgreSQL itself stops autovacuum, and waits for the others to leave.
      dropped = await attempt(server, `DROP DATABASE IF EXISTS ${database}`);
    }
  } finally {
    if (reopen && !dropped) await allowConnections(server, name, true);
  }
  if (dropped) return;
  const users = (await sessionsIn(server, name)).map(({ session }) => session).join(', ');
  throw new Error(
    `The database ${name} is ${reopen ? 'still open, and' : 'closed, but'} cannot be dropped while it is in use by ${users || 'another session'}. ` +
      'End that session, or grant pg_signal_backend to the role of Rowhouse, and run this again.',
  );
}

export async function allowConnections(
  server: Queryable,
  name: string,
  allow: boolean,
): Promise<void> {
  await server.query(`ALTER DATABASE ${pg.escapeIdentifier(name)} ALLOW_CONNECTIONS ${allow}`);
}

/** `mayEnd` follows the rule of `pg_terminate_backend`. */
export async function sessionsIn(
  server: Queryable,
  name: string,
): Promise<{ session: string; mayEnd: boolean }[]> {
  const { rows } = await server.query<{ session: string; mayEnd: boolean }>(
    `SELECT format('process %s of the role %I', pid, usename) AS session,
       current_setting('is_superuser')::boolean OR NOT rolsuper
         AND (pg_has_role(usesysid, 'USAGE') OR pg_has_role('pg_signal_backend', 'USAGE')) AS "mayEnd"
     FROM pg_stat_activity JOIN pg_roles r ON r.oid = usesysid WHERE datname = $1 ORDER BY pid`,
    [name],
  );
  return rows;
}

/** False if somebody in the database stands in the way. */
async function attempt(server: Queryable, statement: string): Promise<boolean> {
  try {
    await server.query(statement);
    return true;
  } catch (error) {
    const mayNotEnd =
      error instanceof pg.DatabaseError && error.routine === 'TerminateOtherDBBackends';
    if (mayNotEnd || codeOf(error) === '55006') return false;
    throw error;
  }
}
