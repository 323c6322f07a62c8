import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { RowhouseError } from '../errors.js';
import { settlesWithin } from '../time.js';
import type { Connection, Result } from './connection.js';
import { TransientError, unavailable } from './faults.js';
import type { Target } from './servers.js';

/** `query` reads one snapshot. `frozen` is a mutation on a tenant that must not be written to. */
export type Mode = 'query' | 'mutation' | 'frozen';

interface Identity {
  xid: string;
  epoch: string;
}

const ROLLBACK_GRACE_MS = 250;
const COMMIT_TIMEOUT_MS = 5000;
const INQUIRY_MS = 3000;

// Differs after a restart, a crash (which resets the statistics) or a failover.
const EPOCH = `concat(extract(epoch FROM pg_postmaster_start_time()), '/',
  extract(epoch FROM pg_stat_get_bgwriter_stat_reset_time()))`;

const BEGIN: Record<Mode, string> = {
  query: 'BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY',
  mutation: 'BEGIN ISOLATION LEVEL READ COMMITTED',
  frozen: 'BEGIN READ ONLY',
};

// For the transaction, never the connection: behind a pooler the connection is not ours to keep.
const SETTINGS = `SELECT set_config('TimeZone', 'UTC', true),
  set_config('statement_timeout', $1, true),
  set_config('idle_in_transaction_session_timeout', $2, true)`;
const SETTINGS_AND_IDENTITY = `${SETTINGS}, pg_current_xact_id(), ${EPOCH}`;

/** One transaction on a leased connection, which it returns when it ends. */
export class Transaction {
  /** Reads may follow BEGIN down the wire at once. A write must wait: without BEGIN it would stay. */
  readonly begun: Promise<unknown>;
  #identity: Identity | undefined;

  constructor(
    private readonly target: Target,
    readonly connection: Connection,
    private readonly mode: Mode,
    timeoutMs: number,
  ) {
    const text = mode === 'mutation' ? SETTINGS_AND_IDENTITY : SETTINGS;
    // The server's own limits matter when this process dies or is cut off.
    const values = [`${timeoutMs}`, `${timeoutMs && timeoutMs + COMMIT_TIMEOUT_MS}`];
    this.begun = Promise.all([
      connection.sendText({ text: BEGIN[mode] }),
      connection.sendText({ text, values }),
    ]).then(([, [row = []]]) => {
      const [xid, epoch] = row.slice(3);
      if (xid && epoch) this.#identity = { xid, epoch };
    });
  }

  /** Resolves to false if PostgreSQL rolled back instead. */
  async commit(wrote: boolean): Promise<boolean> {
    const answer = this.connection.query('COMMIT');
    const answered = await settlesWithin(answer, COMMIT_TIMEOUT_MS);
    const outcome: Result | Error = answered
      ? await answer.catch((error: Error) => error)
      : new Error('COMMIT was not answered');
    await this.target.pool.release(this.connection, !(outcome instanceof Error));

    // After a failed statement PostgreSQL accepts COMMIT but rolls back.
    if (!(outcome instanceof Error)) return outcome.command === 'COMMIT';
    // A deferred constraint or a serialisation failure: the server has said no.
    if (outcome instanceof pg.DatabaseError) throw outcome;
    if (!wrote || !this.#identity) throw unavailable(outcome);
    return this.#inquire(this.#identity, outcome);
  }

  /**
   * Ends a transaction that has nothing to keep. Never fails: a connection that does not answer
   * promptly is cancelled and closed.
   */
  async discard(interrupt: boolean): Promise<void> {
    const { connection } = this;
    // Behind a pooler the transaction holds a backend for which others may be waiting.
    if (this.mode === 'query' && connection.canPrepare && !connection.busy && !interrupt) {
      connection.endLazily();
    } else if (!interrupt || !connection.busy) {
      // For a query the two are the same, and monitoring counts each rollback as a failure.
      const text = this.mode === 'query' ? 'COMMIT' : 'ROLLBACK';
      await settlesWithin(connection.query(text), ROLLBACK_GRACE_MS);
    }
    await this.target.pool.release(connection);
  }

  /** Asks on another connection what became of a COMMIT whose answer was lost. */
  async #inquire({ xid, epoch }: Identity, lost: Error): Promise<true> {
    const { pool, database } = this.target;
    const deadline = performance.now() + INQUIRY_MS;
    let cause: unknown = lost;
    while (performance.now() < deadline) {
      let status: string | undefined;
      try {
        const answer = pool.query<{ status: string }>(database, OUTCOME, [xid, epoch]);
        if (!(await settlesWithin(answer, deadline - performance.now()))) break;
        status = (await answer).rows[0]?.status;
      } catch (error) {
        // "Transaction ID is in the future": a crash left no trace of it.
        if (error instanceof pg.DatabaseError && error.code === '22023') status = 'aborted';
        cause = error;
      }
      if (status === 'committed') return true;
      if (status === 'aborted') throw lost instanceof TransientError ? lost : unavailable(lost);
      if (status === 'ambiguous') break;
      await sleep(50);
    }
    throw new RowhouseError(
      'COMMIT_UNKNOWN',
      'The connection broke during the commit. Check whether the change was stored before repeating it.',
      { cause },
    );
  }
}

// After a crash the same id can go to another transaction, so "committed" then proves nothing.
// A backend that still waits for its COMMIT is ended, which settles the matter.
const OUTCOME = `
  SELECT CASE
    WHEN status = 'aborted' THEN status
    WHEN ${EPOCH} <> $2 THEN CASE WHEN status = 'committed' THEN 'ambiguous' END
    WHEN status = 'committed' THEN status
    ELSE (SELECT 'ending ' || pg_terminate_backend(pid) FROM pg_stat_activity
          WHERE backend_xid = $1::xid8::xid)
  END AS status FROM pg_xact_status($1::xid8) AS status`;
