import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import type { Connection } from '../database/connection.js';
import type { Guard, Migration, Track } from './files.js';
import { compare, createLedger, isApplied, ledgerTable, readLedger } from './ledger.js';

// Prisma's own lock, so that its CLI and Rowhouse exclude each other. It is taken for the
// transaction, because a pooler does not keep a session's locks with their client.
const LOCK = 72_707_369;
const BEGIN_LOCKED = `BEGIN ISOLATION LEVEL READ COMMITTED;
  SET LOCAL statement_timeout = 0; SET LOCAL TimeZone = 'UTC'; SET LOCAL search_path = public;
  SELECT pg_advisory_xact_lock(${LOCK})`;
// A migration that waits for a table's lock makes every request wait behind it.
const LOCK_TIMEOUT = `SET LOCAL lock_timeout = '15s'`;
const NO_TRANSACTION = /^--\s*rowhouse:no-transaction\s*$/m;

/** Applies what is pending, each migration in a transaction of its own. Returns their names. */
export async function migrate(connection: Connection, tracks: readonly Track[]): Promise<string[]> {
  const applied: string[] = [];
  const { steps, ahead } = await compare(connection, tracks);
  const due = steps.filter(({ pending }) => pending);
  // A guard that a later release has left up is for that release to lower.
  const guards = ahead.length > 0 ? [] : tracks.flatMap(({ guard }) => guard ?? []);
  const raised = due.some(({ track }) => !track.guard) ? await raise(connection, guards) : [];
  for (const { track, migration } of due) {
    const apply = NO_TRANSACTION.test(migration.sql) ? applyAlone : applyInTransaction;
    const id = randomUUID();
    try {
      if (await apply(connection, track, migration, id)) applied.push(migration.name);
    } catch (error) {
      if (!(error instanceof pg.DatabaseError)) throw error;
      await recordFailure(connection, track, migration, id, error.message);
      const unchanged = migration === due[0]?.migration && apply === applyInTransaction;
      if (unchanged) for (const { lower } of raised) await setGuard(connection, lower);
      throw new Error(`Migration ${migration.name} failed: ${error.message}`, { cause: error });
    }
  }
  for (const { lower } of guards) await setGuard(connection, lower);
  return applied;
}

/** Returns those that were down. */
async function raise(connection: Connection, guards: readonly Guard[]): Promise<Guard[]> {
  const wereDown: Guard[] = [];
  for (const guard of guards) {
    if ((await connection.query(guard.isUp)).rowCount === 0) wereDown.push(guard);
    await setGuard(connection, guard.raise);
  }
  return wereDown;
}

async function setGuard(connection: Connection, sql: string): Promise<void> {
  if (sql) await connection.query(`${BEGIN_LOCKED}; ${LOCK_TIMEOUT}; ${sql}; COMMIT`);
}

async function applyInTransaction(
  connection: Connection,
  track: Track,
  migration: Migration,
  id: string,
): Promise<boolean> {
  await beginLocked(connection, track);
  const pending = !isApplied(await readLedger(connection, track), migration);
  if (pending) {
    await recordStart(connection, track, migration, id);
    await connection.query(LOCK_TIMEOUT);
    // Prisma wraps some steps in BEGIN and COMMIT, which would commit half a migration.
    await connection.query(migration.sql.replace(/^(BEGIN|COMMIT);[ \t\r]*$/gim, ''));
    await recordSuccess(connection, track, id);
  }
  await connection.query('COMMIT');
  return pending;
}

/**
 * For a statement that cannot be in a transaction. No lock can be held around it, so its
 * unfinished ledger entry stands as the claim, for as long as the statement is seen running.
 */
async function applyAlone(
  connection: Connection,
  track: Track,
  migration: Migration,
  id: string,
): Promise<boolean> {
  for (;;) {
    await beginLocked(connection, track);
    const done = isApplied(await readLedger(connection, track), migration);
    const mine = !done && (await claim(connection, track, migration, id));
    await connection.query('COMMIT');
    if (done) return false;
    if (mine) break;
    await sleep(200);
  }
  await dropInvalidIndex(connection, migration, id);
  await connection.query(`/* ${id} */ ${migration.sql}`);
  await recordSuccess(connection, track, id);
  return true;
}

async function claim(
  connection: Connection,
  track: Track,
  migration: Migration,
  id: string,
): Promise<boolean> {
  const unfinished = 'migration_name = $1 AND finished_at IS NULL AND rolled_back_at IS NULL';
  await connection.query(
    `UPDATE ${ledgerTable(track)} SET rolled_back_at = now(), logs = 'Interrupted'
     WHERE ${unfinished} AND started_at < now() - interval '5 seconds' AND NOT EXISTS (
       SELECT FROM pg_stat_activity WHERE starts_with(query, '/* ' || id)
         AND (state = 'active' OR state_change > now() - interval '5 seconds'))`,
    [migration.name],
  );
  const others = await connection.query(`SELECT FROM ${ledgerTable(track)} WHERE ${unfinished}`, [
    migration.name,
  ]);
  if (others.rowCount === 0) await recordStart(connection, track, migration, id);
  return others.rowCount === 0;
}

/** A failed CREATE INDEX CONCURRENTLY leaves an invalid index, which IF NOT EXISTS would accept. */
async function dropInvalidIndex(
  connection: Connection,
  migration: Migration,
  id: string,
): Promise<void> {
  const created = /INDEX\s+CONCURRENTLY\s+(?:IF\s+NOT\s+EXISTS\s+)?("[^"]+"|\w+)/i;
  const { rows } = await connection.query<{ index: string }>(
    `SELECT indexrelid::regclass::text AS index FROM pg_index
     WHERE NOT indisvalid AND indexrelid = to_regclass($1)`,
    [created.exec(migration.sql.replace(/^--.*/gm, ''))?.[1]],
  );
  for (const { index } of rows)
    await connection.query(`/* ${id} */ DROP INDEX CONCURRENTLY ${index}`);
}

async function beginLocked(connection: Connection, track: Track): Promise<void> {
  await connection.query(`${BEGIN_LOCKED}; ${createLedger(track)}`);
}

async function recordStart(
  connection: Connection,
  track: Track,
  { name, checksum }: Migration,
  id: string,
): Promise<void> {
  await connection.query(
    `INSERT INTO ${ledgerTable(track)} (id, migration_name, checksum, started_at)
     VALUES ($1, $2, $3, clock_timestamp()) ON CONFLICT DO NOTHING`,
    [id, name, checksum],
  );
}

async function recordSuccess(connection: Connection, track: Track, id: string): Promise<void> {
  await connection.query(
    `UPDATE ${ledgerTable(track)} SET finished_at = clock_timestamp(), applied_steps_count = 1
     WHERE id = $1`,
    [id],
  );
}

/** Marked as rolled back, which is true, and which lets both tools try again without a repair. */
async function recordFailure(
  connection: Connection,
  track: Track,
  migration: Migration,
  id: string,
  message: string,
): Promise<void> {
  await connection.query('ROLLBACK');
  await beginLocked(connection, track);
  await recordStart(connection, track, migration, id);
  await connection.query(
    `UPDATE ${ledgerTable(track)} SET logs = $2, rolled_back_at = clock_timestamp() WHERE id = $1`,
    [id, message],
  );
  await connection.query('COMMIT');
}
