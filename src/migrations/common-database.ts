// What the migrations of a tenant in a schema share with those of its neighbours.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection } from '../database/connection.js';
import { localRole } from '../database/space.js';
import type { Attempt } from './attempt.js';
import { LOCK } from './session.js';
import type { Statement } from './statements.js';

/** No tenant has these numbers. */
const EXTENSIONS = `${LOCK}, -1`;
const OUTSIDE_TRANSACTIONS = `${LOCK}, -2`;

const MEMBERS = `
  SELECT DISTINCT object_names[cardinality(object_names)] AS name
  FROM pg_extension e JOIN pg_depend ON (refclassid, refobjid, deptype) = (e.tableoid, e.oid, 'e'),
    pg_identify_object_as_address(classid, objid, 0)
  WHERE extname <> 'plpgsql'`;

/** A history that began as a dump has `public.citext`, which must not be translated. */
export async function readSharedNames(connection: Connection): Promise<void> {
  const { rows } = await connection.query<{ name: string }>(MEMBERS);
  // That of a type is as SQL would write it.
  connection.sharedNames = new Set(rows.map(({ name }) => name.replace(/^public\./, '')));
}

/** Once for the database, by Rowhouse's own role, in the real `public`. */
export async function installExtension(attempt: Attempt, statement: Statement): Promise<void> {
  const { connection } = attempt;
  // SHOW would give the path as it is translated back.
  await attempt.query(`SELECT set_config('rowhouse.path', current_setting('search_path'), true),
    pg_advisory_xact_lock(${EXTENSIONS})`);
  const exists = 'SELECT FROM pg_extension WHERE extname = $1';
  if ((await attempt.query(exists, [statement.extension?.name])).rowCount === 0) {
    await attempt.query('SET LOCAL ROLE NONE');
    await attempt.query(`SELECT set_config('search_path', $1, true)`, ['public']);
    await attempt.query(statement.sql);
    await attempt.query(`${localRole(connection)};
      SELECT set_config('search_path', current_setting('rowhouse.path'), true)`);
  }
  await readSharedNames(connection);
}

/**
 * Two concurrent index builds in one database wait for each other's snapshots, and can deadlock. So
 * could a statement that waited for this lock, which is why it is tried again and again.
 */
export async function inTurn(attempt: Attempt, work: () => Promise<void>): Promise<void> {
  const { connection } = attempt;
  if (!connection.space) return work();
  const take = `SELECT WHERE pg_try_advisory_lock(${OUTSIDE_TRANSACTIONS})`;
  while ((await attempt.query(take)).rowCount === 0) await sleep(20);
  try {
    await work();
  } finally {
    if (!connection.broken)
      await attempt.query(`SELECT pg_advisory_unlock(${OUTSIDE_TRANSACTIONS})`);
  }
}
