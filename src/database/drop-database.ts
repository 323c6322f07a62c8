import pg from 'pg';
import { codeOf } from '../errors.js';
import type { Queryable } from './connection.js';

/** PostgreSQL waits five seconds in each. */
const ATTEMPTS = 2;

/** Drops a database if it exists, whoever is in it, with no more rights than its owner's. */
export async function dropDatabase(server: Queryable, name: string): Promise<void> {
  const database = pg.escapeIdentifier(name);
  // FORCE ends nobody if there is one that the role may not end: autovacuum, or another role.
  if (await attempt(server, `DROP DATABASE IF EXISTS ${database} WITH (FORCE)`)) return;

  await server.query(`ALTER DATABASE ${database} ALLOW_CONNECTIONS false`);
  for (let left = ATTEMPTS; left > 0; left--) {
    await server.query(
      `SELECT pg_terminate_backend(pid) FROM pg_stat_activity
       WHERE datname = $1 AND usename = current_user`,
      [name],
    );
    // Without FORCE, PostgreSQL itself stops autovacuum, and waits for the others to leave.
    if (await attempt(server, `DROP DATABASE IF EXISTS ${database}`)) return;
  }
  const { rows } = await server.query<{ session: string }>(
    `SELECT format('process %s of the role %I', pid, usename) AS session FROM pg_stat_activity
     WHERE datname = $1 AND usename IS NOT NULL ORDER BY pid`,
    [name],
  );
  const users = rows.map(({ session }) => session).join(', ') || 'another session';
  throw new Error(
    `The database ${name} is closed, but cannot be dropped while it is in use by ${users}. ` +
      'End that session, or grant pg_signal_backend to the role of Rowhouse, and run this again.',
  );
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
