import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { RowhouseError } from '../errors.js';
import { settlesWithin } from '../time.js';
import type { Connection, Result } from './connection.js';
import { TransientError, timedOut, unavailable } from './faults.js';
import type { Target } from './servers.js';

/** By which a transaction can be found from another connection. */
export interface TransactionId {
  xid: string;
  epoch: string;
}

/** A COMMIT has this long at least, whatever is left of its operation's time. */
export const COMMIT_MS = 5000;
const RECHECK_MS = 500;
/** How long a COMMIT is waited for while nobody can say whether it is still running. */
const UNSEEN_MS = 60_000;
const INQUIRY_MS = 3000;

// Differs after a restart, a crash (which resets the statistics) or a failover.
export const EPOCH = `concat(extract(epoch FROM pg_postmaster_start_time()), '/',
  extract(epoch FROM pg_stat_get_bgwriter_stat_reset_time()))`;

const IS_WORKING = `SELECT FROM pg_stat_activity WHERE backend_xid = $1::xid8::xid
  AND state NOT LIKE 'idle%' AND wait_event IS DISTINCT FROM 'SyncRep'`;

// After a crash the same id can go to another transaction, so "committed" then proves nothing.
// A backend that still waits for its COMMIT is ended, which settles the matter. A standby may lag.
const OUTCOME = `
  SELECT CASE
    WHEN status = 'aborted' THEN status
    WHEN ${EPOCH} <> $2 THEN CASE WHEN status = 'committed' THEN 'ambiguous' END
    WHEN status = 'committed' THEN status
    ELSE (SELECT 'ending ' || pg_terminate_backend(pid) FROM pg_stat_activity
          WHERE backend_xid = $1::xid8::xid)
  END AS status FROM pg_xact_status($1::xid8) AS status WHERE NOT pg_is_in_recovery()`;

// A commit that has written to the log waits for the synchronous standbys, which by then have all
// earlier commits too.
const REPLICATE = `SELECT pg_logical_emit_message(true, 'rowhouse', '')
  WHERE current_setting('synchronous_standby_names') <> ''`;

/**
 * Commits, and gives the connection back. Resolves to false if PostgreSQL rolled back instead.
 * `id` is undefined if nothing was written.
 */
export async function commit(
  target: Target,
  connection: Connection,
  id: TransactionId | undefined,
  deadline: number,
): Promise<boolean> {
  const answer = connection.query('COMMIT');
  const answered =
    (await settlesWithin(answer, COMMIT_MS)) ||
    (id !== undefined && (await waitWhileWorking(answer, target, id, deadline)));
  const outcome: Result | Error = answered
    ? await answer.catch((error: Error) => error)
    : new Error('COMMIT was not answered');
  await target.pool.release(connection, !(outcome instanceof Error));

  // After a failed statement PostgreSQL accepts COMMIT but rolls back.
  if (!(outcome instanceof Error)) return outcome.command === 'COMMIT';
  // A deferred constraint or a serialisation failure: the server has said no.
  const refused = outcome instanceof pg.DatabaseError;
  if (refused && outcome.severity === 'ERROR') throw outcome;
  if (id && (await inquire(target, id, outcome))) return true;
  if (refused || outcome instanceof TransientError) throw outcome;
  throw !answered && performance.now() > deadline ? timedOut(outcome) : unavailable(outcome);
}

/** Deferred triggers can take long. Resolves to whether the answer has come. */
async function waitWhileWorking(
  answer: Promise<unknown>,
  { pool, database }: Target,
  { xid }: TransactionId,
  deadline: number,
): Promise<boolean> {
  let until = performance.now() + UNSEEN_MS;
  let asking: Promise<unknown> | undefined;
  while (performance.now() < Math.min(until, deadline)) {
    // Slow commits may hold all connections, so a question without an answer is no reason to stop.
    asking ??= pool
      .query(database, IS_WORKING, [xid])
      .then(({ rowCount }) => (until = rowCount ? performance.now() + UNSEEN_MS : 0))
      .catch(() => undefined)
      .finally(() => (asking = undefined));
    if (await settlesWithin(answer, RECHECK_MS)) return true;
  }
  return false;
}

/** Asks on another connection whether a COMMIT without an answer has taken effect, for good. */
async function inquire(
  { pool, database }: Target,
  { xid, epoch }: TransactionId,
  lost: Error,
): Promise<boolean> {
  async function ask(): Promise<string | undefined> {
    const { rows } = await pool.query<{ status: string }>(database, OUTCOME, [xid, epoch]);
    if (rows[0]?.status === 'committed') await pool.query(database, REPLICATE);
    return rows[0]?.status;
  }
  const deadline = performance.now() + INQUIRY_MS;
  let cause: unknown = lost;
  while (performance.now() < deadline) {
    let status: string | undefined;
    try {
      const answer = ask();
      if (!(await settlesWithin(answer, deadline - performance.now()))) break;
      status = await answer;
    } catch (error) {
      // "Transaction ID is in the future": a crash left no trace of it.
      if (error instanceof pg.DatabaseError && error.code === '22023') status = 'aborted';
      cause = error;
    }
    if (status === 'committed' || status === 'aborted') return status === 'committed';
    if (status === 'ambiguous') break;
    await sleep(50);
  }
  throw new RowhouseError(
    'COMMIT_UNKNOWN',
    'The database did not confirm the commit. Repeat it with the same idempotency key, or check first whether it was stored.',
    { cause },
  );
}
